/* Fields from memory or a file. The checksum is verified first, for a clear error, but nothing that
 * follows relies on it. */
#include <endian.h>
#include <float.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "model/archive.h"
#include "model/checksum.h"
#include "model/files.h"
#include "parallel/comm.h"

/* The magic number, the version, the size, the kind and the checksum. */
enum { ENVELOPE_BYTES = 4 * IK_WORD + IK_NAME_SIZE };

struct ik_reader {
    ik_run *run;
    const char *source;        /* the argument's name */
    const ik_input_file *file; /* NULL if all is in the window */
    unsigned char *buffer;
    const unsigned char *window;
    int64_t window_start, window_end;
    int64_t position, end;
};

bool ik_invalid(ik_reader *in, const char *format, ...) {
    char cause[IK_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    return ik_fail(in->run, INVASKIT_ERROR_FORMAT,
                   "the saved data in %s is invalid before byte %" PRId64 ": %s", in->source,
                   in->position, cause);
}

bool ik_expect_words(ik_reader *in, const char *what, double count) {
    if (count * IK_WORD > (double)(in->end - in->position))
        ik_invalid(in, "it is too short for %s", what);
    return ik_ok(in->run);
}

/* Moves on by `*count` bytes at most, says by how many, and returns them; or NULL. */
static const unsigned char *take(ik_reader *in, int64_t *count) {
    if (in->file && (in->position < in->window_start || in->position >= in->window_end)) {
        in->window_start = in->position;
        in->window_end = ik_min(in->position + IK_ARCHIVE_BUFFER, in->file->size);
        ik_input_read(in->run, in->file, in->position, in->window_end - in->position, in->buffer);
    }
    *count = ik_min(ik_min(*count, IK_ARCHIVE_BUFFER), in->window_end - in->position);
    in->position += *count;
    ik_advance(in->run, *count);
    if (in->position % IK_ARCHIVE_BUFFER < *count)
        ik_poll(in->run);
    return ik_ok(in->run) ? in->window + (in->position - *count - in->window_start) : NULL;
}

static bool read_bytes(ik_reader *in, int64_t count, unsigned char *bytes) {
    ik_expect_words(in, "its next field", (double)count / IK_WORD);
    for (int64_t done = 0, part = 0; done < count && ik_ok(in->run); done += part) {
        part = count - done;
        const unsigned char *from = take(in, &part);
        if (from)
            memcpy(bytes + done, from, (size_t)part);
    }
    return ik_ok(in->run);
}

bool ik_read_words(ik_reader *in, int64_t count, void *words) {
    if (!read_bytes(in, count * IK_WORD, words))
        return false;
    for (unsigned char *at = words; count > 0; count--, at += IK_WORD) {
        uint64_t word = 0;
        memcpy(&word, at, sizeof word);
        word = le64toh(word);
        memcpy(at, &word, sizeof word);
    }
    return true;
}

double ik_read_real(ik_reader *in) {
    double value = 0;
    ik_read_words(in, 1, &value);
    return value;
}

static bool check_int(ik_reader *in, const char *what, int64_t value, int64_t lowest,
                      int64_t highest) {
    return (value >= lowest && value <= highest) ||
           ik_invalid(in, "%s is %" PRId64 ", outside %" PRId64 " to %" PRId64, what, value, lowest,
                      highest);
}

int64_t ik_read_int(ik_reader *in, const char *what, int64_t lowest, int64_t highest) {
    int64_t value = 0;
    return ik_read_words(in, 1, &value) && check_int(in, what, value, lowest, highest) ? value
                                                                                       : lowest;
}

bool ik_read_mat(ik_reader *in, const char *what, double lowest, double highest, ik_mat a) {
    for (int64_t j = 0; j < a.cols && a.rows > 0 && ik_ok(in->run); j++) {
        double *column = ik_at(a, 0, j);
        if (!ik_read_words(in, a.rows, column))
            return false;
        for (int64_t i = 0; i < a.rows; i++)
            if (!(column[i] >= lowest && column[i] <= highest))
                return ik_invalid(in, "%s is %g, outside %g to %g", what, column[i], lowest,
                                  highest);
    }
    return ik_ok(in->run);
}

double ik_read_between(ik_reader *in, const char *what, double lowest, double highest) {
    double value = lowest;
    return ik_read_mat(in, what, lowest, highest, ik_mat_of(&value, 1, 1)) ? value : lowest;
}

bool ik_read_finite(ik_reader *in, const char *what, ik_mat a) {
    return ik_read_mat(in, what, -DBL_MAX, DBL_MAX, a);
}

bool ik_read_positions(ik_reader *in, const char *what, int64_t count, int64_t limit,
                       int64_t *positions) {
    bool valid = ik_read_words(in, count, positions);
    for (int64_t i = 0; valid && i < count; i++)
        valid = check_int(in, what, positions[i], 0, limit - 1);
    return valid;
}

bool ik_read_permutation(ik_reader *in, const char *what, int64_t count, int64_t *positions) {
    const ik_mark mark = ik_scratch_mark(in->run);
    bool *seen = ik_scratch_zero(in->run, count, sizeof *seen);
    bool valid = seen && ik_read_positions(in, what, count, count, positions);
    for (int64_t i = 0; valid && i < count; i++) {
        valid =
            !seen[positions[i]] || ik_invalid(in, "%s is %" PRId64 " twice", what, positions[i]);
        seen[positions[i]] = true;
    }
    ik_scratch_rewind(in->run, mark);
    return valid;
}

ik_name ik_read_name(ik_reader *in, const char *what) {
    ik_name name = {{0}};
    bool valid = read_bytes(in, sizeof name.text, (unsigned char *)name.text);
    for (int i = 0; valid && i < IK_NAME_SIZE; i++) {
        const bool ended = i == IK_NAME_SIZE - 1 || (i > 0 && !name.text[i - 1]);
        valid = name.text[i] ? !ended && name.text[i] > ' ' && name.text[i] <= '~' : i > 0;
    }
    if (!valid)
        ik_invalid(in, "%s is not a name", what);
    return valid ? name : (ik_name){{0}};
}

static bool reject(const ik_reader *in, const char *cause) {
    return ik_fail(in->run, INVASKIT_ERROR_FORMAT, "%s %s", in->source, cause);
}

static bool check_header(ik_reader *in) {
    unsigned char magic[IK_WORD] = {0};
    const int64_t present = ik_min(in->end, IK_WORD);
    if (read_bytes(in, present, magic) && memcmp(magic, IK_MAGIC, (size_t)present) != 0)
        return reject(in, "does not hold data saved by libinvaskit");
    if (in->end < ENVELOPE_BYTES)
        return reject(in, "is truncated: it ends within its header");
    const int64_t version = ik_read_int(in, "the version", 1, INT64_MAX);
    if (version > IK_FORMAT_VERSION)
        return ik_fail(in->run, INVASKIT_ERROR_FORMAT,
                       "%s has format version %" PRId64
                       ", newer than this library's %d; load it with a newer library",
                       in->source, version, IK_FORMAT_VERSION);
    const int64_t size = ik_read_int(in, "the size", ENVELOPE_BYTES, INT64_MAX);
    if (size != in->end)
        ik_fail(in->run, INVASKIT_ERROR_FORMAT,
                "%s is %s: it has %" PRId64 " bytes, and its header says %" PRId64, in->source,
                size > in->end ? "truncated" : "altered", in->end, size);
    return ik_ok(in->run);
}

/* Leaves the checksum out of what is left to read. */
static bool verify_checksum(ik_reader *in) {
    const int64_t resume = in->position;
    ik_checksum *checksum = ik_scratch(in->run, 1, sizeof *checksum);
    if (!checksum)
        return false;
    ik_checksum_start(checksum);
    for (in->position = 0; in->position < in->end - IK_WORD && ik_ok(in->run);) {
        int64_t part = in->end - IK_WORD - in->position;
        const unsigned char *bytes = take(in, &part);
        if (bytes)
            ik_checksum_add(checksum, bytes, part);
    }
    if (ik_read_int(in, "the checksum", INT64_MIN, INT64_MAX) != checksum->value)
        return reject(in, "was altered after it was saved: its checksum does not match");
    in->position = resume;
    in->end -= IK_WORD;
    return true;
}

/* Values that the library refuses to build a handle from are a fault of the saved data. */
static void blame_content(ik_reader *in) {
    const invaskit_status status = atomic_load(&in->run->call->status);
    char cause[IK_MESSAGE_SIZE];
    if (status >= 0 || status == INVASKIT_ERROR_MEMORY || status == INVASKIT_ERROR_CANCELLED ||
        status == INVASKIT_ERROR_IO || status == INVASKIT_ERROR_FORMAT)
        return;
    memcpy(cause, in->run->call->message, sizeof cause);
    ik_recover(in->run, status);
    ik_invalid(in, "%s", cause);
}

static void *read_all(ik_reader *in, const ik_archive_kind *kind) {
    ik_phase(in->run, "load", ik_min(in->end, INT64_MAX / 2) * 2);
    if (!check_header(in) ||
        !ik_room_for(in->run, (double)in->end, "the saved data, with the context's handles,",
                     "destroy handles, load it on a larger machine") ||
        !verify_checksum(in))
        return NULL;
    const ik_name found = ik_read_name(in, "the kind");
    if (strcmp(found.text, kind->name) != 0)
        ik_fail(in->run, INVASKIT_ERROR_FORMAT,
                "%s holds a saved \"%s\", not \"%s\"; use the call for that kind", in->source,
                found.text, kind->name);
    void *handle = ik_ok(in->run) ? kind->read(in->run, in) : NULL;
    if (in->position < in->end)
        ik_invalid(in, "%" PRId64 " bytes are left over", in->end - in->position);
    blame_content(in);
    return handle;
}

static bool on_one_rank(ik_run *run) {
    if (ik_ranks(run) > 1)
        ik_fail(run, INVASKIT_ERROR_UNSUPPORTED,
                "context has several ranks, and saved data loads on one; use a serial context");
    return ik_ok(run);
}

void *ik_archive_load(ik_run *run, const ik_archive_kind *kind, const char *path) {
    char source[320];
    (void)snprintf(source, sizeof source, "path \"%.300s\"", path);
    unsigned char *buffer = ik_scratch(run, IK_ARCHIVE_BUFFER, 1);
    ik_input_file file;
    if (!on_one_rank(run) || !ik_input_open(run, path, &file))
        return NULL;
    void *handle =
        read_all(&(ik_reader){run, source, &file, buffer, buffer, 0, 0, 0, file.size}, kind);
    ik_input_close(&file);
    return handle;
}

void *ik_archive_deserialize(ik_run *run, const ik_archive_kind *kind, int64_t size,
                             const void *buffer) {
    ik_reader in = {run, "buffer", NULL, NULL, buffer, 0, size, 0, size};
    return on_one_rank(run) ? read_all(&in, kind) : NULL;
}
