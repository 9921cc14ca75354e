/* Feeding a stream chunks of any layout and type. */
#include <string.h>

#include "fftgen/memory.h"
#include "os/registers.h"
#include "streams/stream.h"

static bool has_channels(const struct array *a, const struct array *b) {
    return a->rank == b->rank && !memcmp(a->shape, b->shape, (size_t)a->rank * sizeof *a->shape);
}

static const struct analysis *analysis_of(const struct signal_stream *self) {
    return self->block ? NULL : &self->analyses[self->form.parts - 1];
}

/* The channels of a chunk broadcast against those of the filter. */
static enum fault read_form(const struct signal_stream *self, const struct any_array *chunk,
                            struct array *form) {
    const struct array *own = &self->least;
    if (chunk->rank < 1 || chunk->rank > MAX_RANK - 2)
        return CHUNK_RANK;
    bool is_floating = chunk->letter == 'f' || chunk->letter == 'c';
    if (!self->block && (!is_floating || scalar_bytes_of(precision_of(chunk)) != own->part))
        return OTHER_PRECISION;
    form->rank = (int)most(own->rank, chunk->rank - 1);
    form->part = most(own->part, scalar_bytes_of(precision_of(chunk)));
    form->parts = (int)most(own->parts, 1 + (chunk->letter == 'c'));
    for (int k = 1; k <= form->rank; k++) {
        int64_t filters = k <= own->rank ? own->shape[own->rank - k] : 1;
        int64_t given = k < chunk->rank ? chunk->shape[chunk->rank - 1 - k] : 1;
        if (!given || (filters != given && filters != 1 && given != 1))
            return NO_BROADCAST;
        form->shape[form->rank - k] = most(filters, given);
    }
    return NO_FAULT;
}

/* A copy of the samples or taps, with a dense row for each of the form's channels. Its data is null
 * when out of memory. */
static struct any_array copy_as_rows(const struct any_array *given, const struct array *form,
                                     struct array *dense) {
    *dense = *form;
    dense->shape[dense->rank++] = given->shape[given->rank - 1];
    struct any_array copy = fftgen_allocate_array(dense);
    if (copy.data)
        fftgen_copy_array(given, &copy);
    return copy;
}

static enum fault open_filter(const struct signal_stream *self, struct array form,
                              struct samples samples, struct stream **stream) {
    bool is_shared = true;
    for (int k = 0; k < self->least.rank; k++)
        is_shared &= self->least.shape[k] == 1;
    for (int k = 0; k < form.rank && is_shared; k++)
        form.shape[k] = 1;
    int64_t count = self->taps.shape[self->taps.rank - 1];
    struct array dense;
    struct any_array copy = copy_as_rows(&self->taps, &form, &dense);
    if (!copy.data)
        return NO_MEMORY;
    struct rows rows = {copy.data, count * copy.item_bytes, count};
    enum fault fault = open_partitioned(samples, rows, is_shared, self->block, stream);
    fftgen_free(copy.data);
    return fault;
}

/* What is kept is made in the default floating-point modes. */
static enum fault open_for(struct signal_stream *self, const struct array *form) {
    const struct analysis *analysis = &self->analyses[form->parts - 1];
    if (!self->block && !analysis->operands[0])
        return OTHER_BINS;
    struct samples samples = {
        fftgen_default_catalogue(form->part == sizeof(float) ? SINGLE : DOUBLE), 1, form->parts};
    if (!samples.catalogue)
        return MALFORMED;
    for (int k = 0; k < form->rank; k++)
        if (__builtin_mul_overflow(samples.channels, form->shape[k], &samples.channels))
            return TOO_LARGE;
    struct stream *stream;
    struct environment modes = enter_default_modes();
    enum fault fault = self->block ? open_filter(self, *form, samples, &stream)
                                   : open_analysis(samples, analysis, &stream);
    leave_default_modes(&modes);
    if (fault)
        return fault;
    close_stream(self->stream);
    self->stream = stream, self->form = *form;
    return NO_FAULT;
}

enum fault fftgen_prepare_stream(struct signal_stream *self) {
    struct array form = self->least;
    form.parts += !self->block && !self->analyses[0].operands[0];
    return open_for(self, &form);
}

void fftgen_close_stream(struct signal_stream *self) {
    close_stream(self->stream);
}

static enum fault adapt(struct signal_stream *self, const struct any_array *chunk) {
    struct array form;
    enum fault fault = read_form(self, chunk, &form);
    if (fault)
        return fault;
    bool has_same = has_channels(&form, &self->form);
    if (!self->has_begun)
        return has_same && form.part == self->form.part && form.parts == self->form.parts
                   ? NO_FAULT
                   : open_for(self, &form);
    return !has_same                                                      ? OTHER_CHANNELS
           : form.part > self->form.part || form.parts > self->form.parts ? WIDER_SAMPLES
                                                                          : NO_FAULT;
}

static enum fault draw_outline(struct signal_stream *self, const struct any_array *chunk,
                               struct described *outline) {
    enum fault fault = chunk ? adapt(self, chunk) : NO_FAULT;
    if (fault)
        return fault;
    int64_t samples = chunk ? chunk->shape[chunk->rank - 1] : THE_END;
    if (samples > MAX_POINTS)
        return TOO_LARGE;
    const struct array *form = &self->form;
    const struct analysis *analysis = analysis_of(self);
    int parts = analysis ? 1 + (analysis->framing.spectrum == COMPLEX) : form->parts;
    int64_t rank = 0, *shape = outline->shape;
    for (; rank < form->rank; rank++)
        shape[rank] = form->shape[rank];
    if (analysis)
        shape[rank++] = analysis->width;
    shape[rank++] = self->stream->methods->results(self->stream, samples);
    outline->array =
        (struct any_array){NULL, rank, parts == 2 ? 'c' : 'f', parts * form->part, shape, NULL};
    return NO_FAULT;
}

/* Of the stream's own rows, as [..., sample], or as [..., frame, bin] if a frame has a `width`. */
static void describe_rows(const struct array *form, struct rows rows, int64_t width,
                          struct described *own) {
    int64_t item = own->array.item_bytes, time = form->rank;
    own->shape[time] = rows.count, own->strides[time] = item * most(1, width);
    own->shape[time + 1] = width, own->strides[time + 1] = item;
    for (int64_t k = form->rank - 1, stride = rows.pitch; k >= 0; stride *= form->shape[k--])
        own->shape[k] = form->shape[k], own->strides[k] = stride;
    own->array.data = rows.data, own->array.rank = time + 1 + (width > 0);
    own->array.shape = own->shape, own->array.strides = own->strides;
}

/* With its axes in the order of the stream's own rows, so that frames are copied one by one. */
static void describe_output(const struct array *form, const struct any_array *out,
                            struct described *own) {
    for (int64_t k = 0; k < out->rank; k++) {
        int64_t axis = k < form->rank ? k : out->rank - 1 - (k - form->rank);
        own->shape[k] = out->shape[axis], own->strides[k] = out->strides[axis];
    }
    own->array = *out, own->array.shape = own->shape, own->array.strides = own->strides;
}

/* The target moves on by what it is given. */
static void deliver(const struct signal_stream *self, const struct any_array *outline,
                    struct described *target) {
    const struct analysis *analysis = analysis_of(self);
    int64_t time = self->form.rank;
    struct described own;
    own.array.letter = outline->letter, own.array.item_bytes = outline->item_bytes;
    for (struct rows rows; (rows = self->stream->methods->give(self->stream)).count;) {
        describe_rows(&self->form, rows, analysis ? analysis->width : 0, &own);
        target->shape[time] = rows.count;
        fftgen_copy_array(&own.array, &target->array);
        target->array.data += rows.count * target->strides[time];
    }
}

static void pass_through(struct signal_stream *self, struct any_array chunk, int64_t samples,
                         const struct any_array *outline, const struct any_array *out) {
    struct stream *stream = self->stream;
    const struct array *form = &self->form;
    int64_t step = chunk.rank ? chunk.strides[chunk.rank - 1] : 0;
    struct described own, target;
    describe_output(form, out, &target);
    own.array.letter = form->parts == 2 ? 'c' : 'f', own.array.item_bytes = stream->item;
    for (deliver(self, outline, &target); samples; deliver(self, outline, &target)) {
        struct rows room = stream->methods->room(stream);
        room.count = least(room.count, samples);
        describe_rows(form, room, 0, &own);
        fftgen_copy_array(&chunk, &own.array);
        stream->methods->take(stream, room.count);
        chunk.data += room.count * step, samples -= room.count;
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
static bool would_overwrite(const struct signal_stream *self, const struct any_array *chunk,
                            const struct any_array *out) {
    bool is_in_place = self->block && chunk->data == out->data && chunk->rank == out->rank &&
                       chunk->item_bytes == out->item_bytes;
    for (int k = 0; k < out->rank && is_in_place; k++)
        is_in_place = chunk->shape[k] == out->shape[k] &&
                      (out->shape[k] == 1 || chunk->strides[k] == out->strides[k]);
    return !is_in_place && !is_empty(out) && bound_of(chunk, false) < bound_of(out, true) &&
           bound_of(out, false) < bound_of(chunk, true);
}

static void start_again(struct signal_stream *self) {
    self->stream->methods->rewind(self->stream);
    self->has_begun = false;
}

static enum fault feed(struct signal_stream *self, const struct any_array *chunk,
                       const struct any_array *out) {
    struct described results;
    const struct any_array *outline = &results.array;
    enum fault fault = draw_outline(self, chunk, &results);
    if (fault)
        return fault;
    if (out->rank != outline->rank ||
        memcmp(out->shape, outline->shape, (size_t)out->rank * sizeof *out->shape))
        return OUT_SHAPE;
    if (out->letter != outline->letter)
        return OUT_DTYPE;
    if (!chunk) {
        pass_through(self, *ZERO_ARRAY, self->stream->methods->end(self->stream), outline, out);
        start_again(self);
        return NO_FAULT;
    }
    int64_t samples = chunk->shape[chunk->rank - 1];
    struct any_array copy = {0};
    struct array dense;
    if (would_overwrite(self, chunk, out) &&
        !(copy = copy_as_rows(chunk, &self->form, &dense)).data)
        return NO_MEMORY;
    self->has_begun = true;
    pass_through(self, copy.data ? copy : *chunk, samples, outline, out);
    fftgen_free(copy.data);
    return NO_FAULT;
}

static bool claim(struct signal_stream *self) {
    return !atomic_flag_test_and_set_explicit(&self->is_busy, memory_order_acquire);
}

static enum fault release(struct signal_stream *self, enum fault fault) {
    atomic_flag_clear_explicit(&self->is_busy, memory_order_release);
    return fault;
}

enum fault fftgen_stream_outline(struct signal_stream *self, const struct any_array *chunk,
                                 struct described *outline) {
    return claim(self) ? release(self, draw_outline(self, chunk, outline)) : STREAM_BUSY;
}

enum fault fftgen_stream_feed(struct signal_stream *self, const struct any_array *chunk,
                              const struct any_array *out) {
    return claim(self) ? release(self, feed(self, chunk, out)) : STREAM_BUSY;
}

enum fault fftgen_stream_reset(struct signal_stream *self, const void *unused,
                               const void *also_unused) {
    (void)unused, (void)also_unused;
    if (!claim(self))
        return STREAM_BUSY;
    start_again(self);
    return release(self, NO_FAULT);
}
