/* The envelope of saved data, and the fields inside it: see docs/file-format.md. Every field is a
 * whole number of little-endian words of 8 bytes. Failure is the run's, and so sticky. */
#ifndef IK_MODEL_ARCHIVE_H
#define IK_MODEL_ARCHIVE_H

#include "base/names.h"
#include "parallel/run.h"

#define IK_MAGIC "\x89IASKIT\n"

enum { IK_FORMAT_VERSION = 1, IK_WORD = 8, IK_ARCHIVE_BUFFER = 1 << 16 };

typedef struct ik_writer ik_writer;
typedef struct ik_reader ik_reader;

/* A kind of handle that can be saved. */
typedef struct {
    const char *name;
    void (*write)(ik_writer *out, const void *handle);
    void *(*read)(ik_run *run, ik_reader *in); /* a new reference, or NULL */
} ik_archive_kind;

/* `path` holds either its old content or all of the new. */
bool ik_archive_save(ik_run *run, const ik_archive_kind *kind, const void *handle,
                     const char *path);
/* Returns the size. With a NULL buffer that is all it does. */
int64_t ik_archive_serialize(ik_run *run, const ik_archive_kind *kind, const void *handle,
                             int64_t capacity, void *buffer);
/* Each gives a new reference or NULL. The run may have failed either way. */
void *ik_archive_load(ik_run *run, const ik_archive_kind *kind, const char *path);
void *ik_archive_deserialize(ik_run *run, const ik_archive_kind *kind, int64_t size,
                             const void *buffer);

/* ---- Writing ---- */

/* Doubles, or integers of 64 bits. */
void ik_write_words(ik_writer *out, int64_t count, const void *words);
void ik_write_int(ik_writer *out, int64_t value);
void ik_write_real(ik_writer *out, double value);
void ik_write_indices(ik_writer *out, int64_t count, const int32_t *indices);
void ik_write_mat(ik_writer *out, ik_mat a);
void ik_write_name(ik_writer *out, const char *name);
/* Fails the call with INVASKIT_ERROR_UNSUPPORTED, before anything is written. */
void ik_refuse_to_write(ik_writer *out, const char *reason);

/* ---- Reading. `what` names the field in an error. After a failure nothing is read. ---- */

/* Always false. */
bool ik_invalid(ik_reader *in, const char *format, ...) IK_PRINTF(2);
/* Whether so many words are left. Ask before allocating for them. */
bool ik_expect_words(ik_reader *in, const char *what, double count);
bool ik_read_words(ik_reader *in, int64_t count, void *words);
/* Any double, NaN included. */
double ik_read_real(ik_reader *in);
/* These give `lowest` after a failure. */
int64_t ik_read_int(ik_reader *in, const char *what, int64_t lowest, int64_t highest);
double ik_read_between(ik_reader *in, const char *what, double lowest, double highest);
/* Fills a, each of whose entries must lie in the range. */
bool ik_read_mat(ik_reader *in, const char *what, double lowest, double highest, ik_mat a);
bool ik_read_finite(ik_reader *in, const char *what, ik_mat a);
/* Integers in [0, limit). */
bool ik_read_positions(ik_reader *in, const char *what, int64_t count, int64_t limit,
                       int64_t *positions);
/* Each of 0 to count - 1 once. */
bool ik_read_permutation(ik_reader *in, const char *what, int64_t count, int64_t *positions);

typedef struct {
    char text[IK_NAME_SIZE];
} ik_name;

/* Empty after a failure. */
ik_name ik_read_name(ik_reader *in, const char *what);

#endif
