#include "streams.h"

#include <fenv.h>
#include <stdlib.h>
#include <string.h>

#include "defaults.h"

/* An array with room for its own description. */
struct described {
    struct any_array array;
    int64_t shape[MAX_RANK + 1], strides[MAX_RANK + 1];
};

static bool has_channels(const struct form *a, const struct form *b) {
    return a->rank == b->rank && !memcmp(a->shape, b->shape, (size_t)a->rank * sizeof *a->shape);
}

static const struct analysis *analysis_of(const struct stream_face *face) {
    return face->block ? NULL : &face->analyses[face->form.parts - 1];
}

/* The channels of a chunk broadcast against those of the filter. */
static enum stream_fault read_form(const struct stream_face *face, const struct any_array *chunk,
                                   struct form *form) {
    const struct form *own = &face->least;
    if (chunk->rank < 1 || chunk->rank > MAX_RANK - 2)
        return STREAM_NO_AXIS;
    bool is_floating = chunk->letter == 'f' || chunk->letter == 'c';
    if (!face->block && (!is_floating || scalar_bytes_of(chunk) != own->size))
        return STREAM_WRONG_PRECISION;
    form->rank = (int)most(own->rank, chunk->rank - 1);
    form->size = most(own->size, scalar_bytes_of(chunk));
    form->parts = (int)most(own->parts, 1 + (chunk->letter == 'c'));
    for (int k = 1; k <= form->rank; k++) {
        int64_t filters = k <= own->rank ? own->shape[own->rank - k] : 1;
        int64_t given = k < chunk->rank ? chunk->shape[chunk->rank - 1 - k] : 1;
        if (!given || (filters != given && filters != 1 && given != 1))
            return STREAM_NO_BROADCAST;
        form->shape[form->rank - k] = most(filters, given);
    }
    return STREAM_DONE;
}

/* With new axes of one in front. */
static void widen(const struct any_array *array, int64_t rank, struct described *wide) {
    int64_t added = rank - array->rank;
    for (int64_t k = 0; k < rank; k++) {
        wide->shape[k] = k < added ? 1 : array->shape[k - added];
        wide->strides[k] = k < added ? 0 : array->strides[k - added];
    }
    wide->array = *array;
    wide->array.rank = rank, wide->array.shape = wide->shape, wide->array.strides = wide->strides;
}

/* Of so many numbers in each of the form's channels. */
static struct any_array allocate_rows(const struct form *form, int64_t count, struct array *dense) {
    dense->rank = form->rank + 1, dense->parts = form->parts, dense->part = form->size;
    memcpy(dense->shape, form->shape, (size_t)form->rank * sizeof *form->shape);
    dense->shape[form->rank] = count;
    return allocate_array(dense);
}

static enum fault open_filter(const struct stream_face *face, struct form form,
                              struct samples samples, struct stream **stream) {
    bool is_shared = true;
    for (int k = 0; k < face->least.rank; k++)
        is_shared &= face->least.shape[k] == 1;
    for (int k = 0; k < form.rank && is_shared; k++)
        form.shape[k] = 1;
    int64_t count = face->taps.shape[face->taps.rank - 1];
    struct array dense;
    struct described taps;
    struct any_array copy = allocate_rows(&form, count, &dense);
    if (!copy.data)
        return NO_MEMORY;
    widen(&face->taps, copy.rank, &taps);
    copy_array(&taps.array, &copy);
    struct rows rows = {copy.data, count * copy.item_bytes, count};
    enum fault fault = open_convolution(samples, rows, is_shared, face->block, stream);
    free(copy.data);
    return fault;
}

/* What is kept is made in the default floating-point modes. */
static enum stream_fault open_for(struct stream_face *face, const struct form *form) {
    const struct analysis *analysis = &face->analyses[form->parts - 1];
    if (!face->block && !analysis->operand)
        return STREAM_WRONG_BINS;
    struct samples samples = {
        atomic_load(&fftgen_catalogues[form->size == sizeof(float) ? SINGLE : DOUBLE]), 1,
        form->parts};
    for (int k = 0; k < form->rank; k++)
        if (__builtin_mul_overflow(samples.channels, form->shape[k], &samples.channels))
            return STREAM_TOO_LARGE;
    struct stream *stream;
    fenv_t modes;
    fegetenv(&modes);
    fesetenv(FE_DFL_ENV);
    enum fault fault = face->block ? open_filter(face, *form, samples, &stream)
                                   : open_analysis(samples, analysis, &stream);
    fesetenv(&modes);
    if (fault)
        return fault == NO_MEMORY   ? STREAM_NO_MEMORY
               : fault == TOO_LARGE ? STREAM_TOO_LARGE
                                    : STREAM_MALFORMED;
    close_stream(face->stream);
    face->stream = stream, face->form = *form;
    return STREAM_DONE;
}

int fftgen_prepare_stream(struct stream_face *face) {
    struct form form = face->least;
    form.parts += !face->block && !face->analyses[0].operand;
    return open_for(face, &form);
}

static enum stream_fault adapt(struct stream_face *face, const struct any_array *chunk) {
    struct form form;
    enum stream_fault fault = read_form(face, chunk, &form);
    if (fault)
        return fault;
    bool has_same = has_channels(&form, &face->form);
    if (!face->has_begun)
        return has_same && form.size == face->form.size && form.parts == face->form.parts
                   ? STREAM_DONE
                   : open_for(face, &form);
    return !has_same                                                      ? STREAM_OTHER_CHANNELS
           : form.size > face->form.size || form.parts > face->form.parts ? STREAM_WIDER_SAMPLES
                                                                          : STREAM_DONE;
}

static enum stream_fault draw_outline(struct stream_face *face, const struct any_array *chunk,
                                      struct outline *outline) {
    enum stream_fault fault = chunk ? adapt(face, chunk) : STREAM_DONE;
    if (fault)
        return fault;
    int64_t samples = chunk ? chunk->shape[chunk->rank - 1] : THE_END;
    if (samples > MAX_POINTS)
        return STREAM_TOO_LARGE;
    const struct form *form = &face->form;
    const struct analysis *analysis = analysis_of(face);
    int parts = analysis ? 1 + (analysis->framing.spectrum == COMPLEX) : form->parts;
    outline->letter = parts == 2 ? 'c' : 'f', outline->item_bytes = parts * form->size;
    for (outline->rank = 0; outline->rank < form->rank; outline->rank++)
        outline->shape[outline->rank] = form->shape[outline->rank];
    if (analysis)
        outline->shape[outline->rank++] = analysis->width;
    outline->shape[outline->rank++] = face->stream->methods->results(face->stream, samples);
    return STREAM_DONE;
}

/* Of the stream's own rows. Each of their entries has `width` numbers, unless that is 0. */
static void describe_rows(const struct form *form, struct rows rows, int64_t width,
                          struct described *own) {
    int64_t item = own->array.item_bytes, last = form->rank + (width > 0);
    own->shape[form->rank] = width, own->strides[form->rank] = item;
    own->shape[last] = rows.count, own->strides[last] = item * most(1, width);
    for (int64_t k = form->rank - 1, stride = rows.pitch; k >= 0; stride *= form->shape[k--])
        own->shape[k] = form->shape[k], own->strides[k] = stride;
    own->array.data = rows.data, own->array.rank = last + 1;
    own->array.shape = own->shape, own->array.strides = own->strides;
}

static void swap_last_axes(struct described *each) {
    int64_t last = each->array.rank - 1, length = each->shape[last], stride = each->strides[last];
    each->shape[last] = each->shape[last - 1], each->strides[last] = each->strides[last - 1];
    each->shape[last - 1] = length, each->strides[last - 1] = stride;
}

/* The target moves on along its last axis. Frames are copied one after another. */
static void deliver(const struct stream_face *face, const struct outline *outline,
                    struct described *target) {
    const struct analysis *analysis = analysis_of(face);
    int64_t last = outline->rank - 1;
    struct described own;
    own.array.letter = outline->letter, own.array.item_bytes = outline->item_bytes;
    for (struct rows rows; (rows = face->stream->methods->give(face->stream)).count;) {
        describe_rows(&face->form, rows, analysis ? analysis->width : 0, &own);
        target->shape[last] = rows.count;
        if (analysis)
            swap_last_axes(&own), swap_last_axes(target);
        copy_array(&own.array, &target->array);
        if (analysis)
            swap_last_axes(target);
        target->array.data += rows.count * target->strides[last];
    }
}

static void pass_through(struct stream_face *face, const struct any_array *chunk, int64_t samples,
                         const struct outline *outline, const struct any_array *out) {
    struct stream *stream = face->stream;
    const struct form *form = &face->form;
    struct described source, own, target;
    widen(chunk, form->rank + 1, &source), widen(out, out->rank, &target);
    own.array.letter = form->parts == 2 ? 'c' : 'f', own.array.item_bytes = stream->item;
    for (deliver(face, outline, &target); samples; deliver(face, outline, &target)) {
        struct rows room = stream->methods->room(stream);
        room.count = least(room.count, samples);
        describe_rows(form, room, 0, &own);
        copy_array(&source.array, &own.array);
        stream->methods->take(stream, room.count);
        source.array.data += room.count * source.strides[form->rank], samples -= room.count;
    }
}

/* Its first byte, or the one after its last. */
static uintptr_t bound_of(const struct any_array *array, bool is_upper) {
    uintptr_t bound = (uintptr_t)array->data + (uintptr_t)(is_upper * array->item_bytes);
    for (int k = 0; k < array->rank; k++)
        if ((array->strides[k] > 0) == is_upper)
            bound += (uintptr_t)(array->shape[k] - 1) * (uintptr_t)array->strides[k];
    return bound;
}

/* A filter may work in place, as it writes a sample only after it has read it. */
static bool would_overwrite(const struct stream_face *face, const struct any_array *chunk,
                            const struct any_array *out) {
    bool is_in_place = face->block && chunk->data == out->data && chunk->rank == out->rank &&
                       chunk->item_bytes == out->item_bytes;
    for (int k = 0; k < out->rank && is_in_place; k++)
        is_in_place = chunk->shape[k] == out->shape[k] &&
                      (out->shape[k] == 1 || chunk->strides[k] == out->strides[k]);
    return !is_in_place && !is_empty(out) && bound_of(chunk, false) < bound_of(out, true) &&
           bound_of(out, false) < bound_of(chunk, true);
}

static void start_again(struct stream_face *face) {
    face->stream->methods->rewind(face->stream);
    face->has_begun = false;
}

static enum stream_fault feed(struct stream_face *face, const struct any_array *chunk,
                              const struct any_array *out) {
    struct outline outline;
    enum stream_fault fault = draw_outline(face, chunk, &outline);
    if (fault)
        return fault;
    if (out->rank != outline.rank ||
        memcmp(out->shape, outline.shape, (size_t)out->rank * sizeof *out->shape))
        return STREAM_WRONG_SHAPE;
    if (out->letter != outline.letter)
        return STREAM_WRONG_TYPE;
    if (!chunk) {
        pass_through(face, &ZERO, face->stream->methods->end(face->stream), &outline, out);
        start_again(face);
        return STREAM_DONE;
    }
    int64_t samples = chunk->shape[chunk->rank - 1];
    struct any_array copy = {0};
    struct array dense;
    if (would_overwrite(face, chunk, out)) {
        struct described wide;
        if (!(copy = allocate_rows(&face->form, samples, &dense)).data)
            return STREAM_NO_MEMORY;
        widen(chunk, copy.rank, &wide);
        copy_array(&wide.array, &copy);
    }
    face->has_begun = true;
    pass_through(face, copy.data ? &copy : chunk, samples, &outline, out);
    free(copy.data);
    return STREAM_DONE;
}

static bool claim(struct stream_face *face) {
    return !atomic_flag_test_and_set_explicit(&face->is_busy, memory_order_acquire);
}

static int release(struct stream_face *face, enum stream_fault fault) {
    atomic_flag_clear_explicit(&face->is_busy, memory_order_release);
    return fault;
}

int fftgen_stream_outline(struct stream_face *face, const struct any_array *chunk,
                          struct outline *outline) {
    return claim(face) ? release(face, draw_outline(face, chunk, outline)) : STREAM_BUSY;
}

int fftgen_stream_feed(struct stream_face *face, const struct any_array *chunk,
                       const struct any_array *out) {
    return claim(face) ? release(face, feed(face, chunk, out)) : STREAM_BUSY;
}

int fftgen_stream_reset(struct stream_face *face, const void *unused, const void *also_unused) {
    (void)unused, (void)also_unused;
    if (!claim(face))
        return STREAM_BUSY;
    start_again(face);
    return release(face, STREAM_DONE);
}
