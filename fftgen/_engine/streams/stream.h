/* Signals that come in chunks. A stream has all its memory and kernels from the start.
 *
 * Its caller puts samples into the `room`, has it `take` them, and then copies what it can `give`.
 * Only one thread may use it at a time.
 */
#ifndef FFTGEN_STREAMS_STREAM_H
#define FFTGEN_STREAMS_STREAM_H

#include "fftgen/kernel.h"
#include "fftgen/stream.h"
#include "planner/catalogue.h"

/* So many samples or frames of each channel, one after another. Channels are `pitch` apart. */
struct rows {
    char *data;
    int64_t pitch, count;
};

/* In place of a number of samples. */
enum { THE_END = -1 };

struct stream;

struct stream_methods {
    /* How many samples or frames would come of so many more samples. */
    int64_t (*results)(const struct stream *stream, int64_t samples);
    /* Never empty, once all has been given. */
    struct rows (*room)(struct stream *stream);
    void (*take)(struct stream *stream, int64_t count);
    /* Empty when there is no more. */
    struct rows (*give)(struct stream *stream);
    /* The signal has ended. Returns how many zeros the stream still has to take. */
    int64_t (*end)(struct stream *stream);
    void (*rewind)(struct stream *stream);
};

/* The samples have one or two `parts` of the catalogue's precision. */
struct samples {
    const struct catalogue *catalogue;
    int64_t channels;
    int parts;
};

enum { MOST_PIECES = 160, MOST_KERNELS = 64 };

/* The first member of each sort of stream. */
struct stream {
    const struct stream_methods *methods;
    struct samples samples;
    int64_t item; /* the bytes of a sample */
    enum fault fault;
    struct workspace workspace;
    int piece_count, kernel_count;
    void *pieces[MOST_PIECES];
    struct kernel *kernels[MOST_KERNELS];
};

/* `taps` has dense rows, either one for all channels or one for each. */
enum fault open_partitioned(struct samples samples, struct rows taps, bool is_shared, int64_t block,
                            struct stream **stream);

enum fault open_analysis(struct samples samples, const struct analysis *analysis,
                         struct stream **stream);

void close_stream(struct stream *stream);

/* The rest is for the sorts of streams. After a fault these do nothing but return NULL. */

struct stream *new_stream(size_t bytes, const struct stream_methods *methods,
                          struct samples samples);

/* Zeros, in rows that each start on a cache line. */
struct rows new_rows(struct stream *stream, int64_t rows, int64_t count, int64_t item);

const struct kernel *new_kernel(struct stream *stream, struct problem *problem);

/* The same for a chain that the stream has written itself, which is freed. */
struct kernel *new_linked(struct stream *stream, struct chain *chain);

/* Gives it its scratch. If it has a fault, it is closed. */
enum fault finish_stream(struct stream *stream, struct stream **result);

#endif
