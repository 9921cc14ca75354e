/* The planner needs no wisdom, but programs share their files of it with FFTW. So what is imported
 * is kept as text, and exported again.
 *
 * A text is one list in parentheses: a heading that names FFTW's version, the precision and the
 * build, and then entries, which are lists too. FFTW reads only texts with its own heading.
 */
#ifndef _DEFAULT_SOURCE
#define _DEFAULT_SOURCE
#endif

#include <ctype.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "library.h"

#define OPENING "(fftw-"
#define NO_BUILD " #x0 #x0 #x0 #x0\n"
#define EMPTY(name) OPENING "3.3.10" name NO_BUILD ")"

static const struct {
    const char *name, *empty, *system_path;
} spellings[PRECISIONS] = {{" fftwf_wisdom", EMPTY(" fftwf_wisdom"), "/etc/fftw/wisdomf"},
                           {" fftw_wisdom", EMPTY(" fftw_wisdom"), "/etc/fftw/wisdom"},
                           {" fftwl_wisdom", EMPTY(" fftwl_wisdom"), "/etc/fftw/wisdoml"}};

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static char *imported[PRECISIONS];

static size_t heading_length(const char *text) {
    return 1 + strcspn(text + 1, "()");
}

static bool has_in_heading(const char *text, const char *words) {
    const char *found = strstr(text, words);
    return found && found < text + heading_length(text);
}

static bool is_from_fftw(const char *text) {
    return !strncmp(text, OPENING, strlen(OPENING)) && !has_in_heading(text, NO_BUILD);
}

/* Reads no further than the end of the list, as a stream may hold several. */
static char *read_list(int (*read)(void *), void *data) {
    char *text = NULL;
    size_t length = 0, capacity = 0;
    int letter;
    while ((letter = read(data)) > 0 && isspace((unsigned char)letter))
        continue;
    for (size_t depth = 0; letter > 0 && (length || letter == '('); letter = read(data)) {
        if (length + 2 > capacity) {
            char *grown = realloc(text, capacity = 2 * capacity + 4096);
            if (!grown)
                break;
            text = grown;
        }
        text[length++] = (char)letter;
        if (!(depth += (size_t)((letter == '(') - (letter == ')')))) {
            text[length] = 0;
            return text;
        }
    }
    free(text);
    return NULL;
}

/* The new text, and those entries of the old one that it lacks if both are from one build. */
static char *merged(char *old, const char *new) {
    size_t heading = heading_length(new), length = strlen(new) - 1;
    bool is_alike = old && heading_length(old) == heading && !strncmp(old, new, heading);
    char *text = malloc(length + 2 + (is_alike ? 2 * strlen(old) : 0));
    if (!text)
        return NULL;
    memcpy(text, new, length);
    for (char *entry = is_alike ? old + heading : NULL, *end;
         entry && (entry = strchr(entry, '(')) && (end = strchr(entry, ')')); entry = end) {
        char next = *++end;
        *end = 0;
        if (!strstr(new, entry))
            length += (size_t)sprintf(text + length, "%s\n", entry);
        *end = next;
    }
    strcpy(text + length, ")");
    return text;
}

int import_wisdom(enum precision precision, int (*read)(void *), void *data) {
    char *text = read ? read_list(read, data) : NULL;
    bool is_read = text && !strncmp(text, OPENING, strlen(OPENING)) &&
                   has_in_heading(text, spellings[precision].name);
    if (is_read && is_from_fftw(text)) {
        pthread_mutex_lock(&mutex);
        char *all = merged(imported[precision], text);
        if ((is_read = all))
            free(imported[precision]), imported[precision] = all;
        pthread_mutex_unlock(&mutex);
    }
    free(text);
    return is_read;
}

static int read_from_file(void *file) {
    return getc(file);
}

static int read_from_text(void *cursor) {
    const unsigned char **next = cursor;
    return **next ? *(*next)++ : EOF;
}

int import_wisdom_from_file(enum precision precision, FILE *file) {
    return file && import_wisdom(precision, read_from_file, file);
}

int import_wisdom_from_path(enum precision precision, const char *path) {
    FILE *file = path ? fopen(path, "r") : NULL;
    int is_read = import_wisdom_from_file(precision, file);
    if (file)
        fclose(file);
    return is_read;
}

int import_wisdom_from_text(enum precision precision, const char *text) {
    const unsigned char *next = (const unsigned char *)text;
    return text && import_wisdom(precision, read_from_text, &next);
}

int import_system_wisdom(enum precision precision) {
    return import_wisdom_from_path(precision, spellings[precision].system_path);
}

char *text_of_wisdom(enum precision precision) {
    pthread_mutex_lock(&mutex);
    const char *list = imported[precision] ? imported[precision] : spellings[precision].empty;
    char *text = malloc(strlen(list) + 2);
    if (text)
        sprintf(text, "%s\n", list);
    pthread_mutex_unlock(&mutex);
    return text;
}

void export_wisdom(enum precision precision, void (*write)(char, void *), void *data) {
    char *text = write ? text_of_wisdom(precision) : NULL;
    for (const char *letter = text; letter && *letter; letter++)
        write(*letter, data);
    free(text);
}

int export_wisdom_to_file(enum precision precision, FILE *file) {
    char *text = file ? text_of_wisdom(precision) : NULL;
    bool is_written = text && fputs(text, file) >= 0;
    free(text);
    return is_written;
}

/* A file that cannot be read may be FFTW's too. */
static bool holds_wisdom_of_fftw(const char *path) {
    struct stat status;
    if (stat(path, &status) || !S_ISREG(status.st_mode) || !status.st_size)
        return false;
    FILE *file = fopen(path, "r");
    if (!file)
        return true;
    char start[256];
    start[fread(start, 1, sizeof start - 1, file)] = 0;
    fclose(file);
    return is_from_fftw(start + strspn(start, " \t\r\n"));
}

/* Nothing was learnt that such a file could gain, so it stays as it is. */
int export_wisdom_to_path(enum precision precision, const char *path) {
    if (!path || holds_wisdom_of_fftw(path))
        return path != NULL;
    FILE *file = fopen(path, "w");
    bool is_written = export_wisdom_to_file(precision, file);
    return file && !fclose(file) && is_written;
}

void forget_wisdom(enum precision precision, bool wholly) {
    pthread_mutex_lock(&mutex);
    char *text = imported[precision];
    if (wholly)
        free(text), imported[precision] = NULL;
    else if (text)
        strcpy(text + heading_length(text), ")");
    pthread_mutex_unlock(&mutex);
}
