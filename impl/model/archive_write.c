/* Fields on their way to memory or a file. A first pass only counts them. */
#include <endian.h>
#include <string.h>

#include "model/archive.h"
#include "model/checksum.h"
#include "model/files.h"
#include "parallel/comm.h"

struct ik_writer {
    ik_run *run;
    int64_t size;          /* bytes so far */
    unsigned char *buffer; /* NULL while counting */
    int64_t held;
    ik_checksum *checksum;
    ik_replacement *file; /* or else: */
    unsigned char *memory;
};

/* Memory is the caller's output, so a write to it that has begun is not cancelled. */
static void flush(ik_writer *out) {
    ik_checksum_add(out->checksum, out->buffer, out->held);
    if (out->file) {
        ik_replacement_write(out->run, out->file, out->buffer, out->held);
        ik_advance(out->run, out->held);
        ik_poll(out->run);
    } else {
        memcpy(out->memory, out->buffer, (size_t)out->held);
        out->memory += out->held;
    }
    out->held = 0;
}

static void write_bytes(ik_writer *out, int64_t count, const unsigned char *bytes, bool numbers) {
    out->size += count;
    while (out->buffer && count > 0 && ik_ok(out->run)) {
        const int64_t part = ik_min(count, IK_ARCHIVE_BUFFER - out->held);
        uint64_t *words = memcpy(out->buffer + out->held, bytes, (size_t)part);
        for (int64_t i = 0; numbers && i < part / IK_WORD; i++)
            words[i] = htole64(words[i]);
        out->held += part;
        bytes += part;
        count -= part;
        if (out->held == IK_ARCHIVE_BUFFER)
            flush(out);
    }
}

void ik_write_words(ik_writer *out, int64_t count, const void *words) {
    write_bytes(out, count * IK_WORD, words, true);
}

void ik_write_int(ik_writer *out, int64_t value) {
    ik_write_words(out, 1, &value);
}

void ik_write_real(ik_writer *out, double value) {
    ik_write_words(out, 1, &value);
}

void ik_write_indices(ik_writer *out, int64_t count, const int32_t *indices) {
    for (int64_t i = 0; i < count; i++)
        ik_write_int(out, indices[i]);
}

void ik_write_mat(ik_writer *out, ik_mat a) {
    for (int64_t j = 0; j < a.cols && a.rows > 0; j++)
        ik_write_words(out, a.rows, ik_at(a, 0, j));
}

void ik_write_name(ik_writer *out, const char *name) {
    unsigned char padded[IK_NAME_SIZE] = {0};
    for (int i = 0; i < IK_NAME_SIZE - 1 && name[i]; i++)
        padded[i] = (unsigned char)name[i];
    write_bytes(out, IK_NAME_SIZE, padded, false);
}

void ik_refuse_to_write(ik_writer *out, const char *reason) {
    ik_fail(out->run, INVASKIT_ERROR_UNSUPPORTED, "%s", reason);
}

static void write_content(ik_writer *out, const ik_archive_kind *kind, const void *handle,
                          int64_t size) {
    write_bytes(out, IK_WORD, (const unsigned char *)IK_MAGIC, false);
    ik_write_int(out, IK_FORMAT_VERSION);
    ik_write_int(out, size);
    ik_write_name(out, kind->name);
    kind->write(out, handle);
}

static int64_t measure(ik_run *run, const ik_archive_kind *kind, const void *handle) {
    ik_writer counter = {.run = run};
    if (ik_ranks(run) > 1)
        ik_refuse_to_write(&counter, "a handle on several ranks cannot be saved; make it on one");
    else
        write_content(&counter, kind, handle, 0);
    return counter.size + IK_WORD;
}

static bool write_all(ik_writer *out, const ik_archive_kind *kind, const void *handle,
                      int64_t size) {
    out->buffer = ik_scratch(out->run, IK_ARCHIVE_BUFFER, 1);
    out->checksum = ik_scratch(out->run, 1, sizeof *out->checksum);
    ik_phase(out->run, "save", size);
    if (!ik_ok(out->run))
        return false;
    ik_checksum_start(out->checksum);
    write_content(out, kind, handle, size);
    flush(out);
    ik_write_int(out, out->checksum->value);
    flush(out);
    return ik_ok(out->run);
}

bool ik_archive_save(ik_run *run, const ik_archive_kind *kind, const void *handle,
                     const char *path) {
    const int64_t size = measure(run, kind, handle);
    ik_replacement file;
    if (!ik_ok(run) || !ik_replacement_begin(run, path, &file))
        return false;
    write_all(&(ik_writer){.run = run, .file = &file}, kind, handle, size);
    return ik_replacement_end(run, &file);
}

int64_t ik_archive_serialize(ik_run *run, const ik_archive_kind *kind, const void *handle,
                             int64_t capacity, void *buffer) {
    const int64_t size = measure(run, kind, handle);
    if (buffer && capacity < size)
        ik_fail(run, INVASKIT_ERROR_ARGUMENT,
                "capacity is %" PRId64 " and the saved data takes %" PRId64
                " bytes; ask for the size with a NULL buffer",
                capacity, size);
    if (buffer)
        write_all(&(ik_writer){.run = run, .memory = buffer}, kind, handle, size);
    return size;
}
