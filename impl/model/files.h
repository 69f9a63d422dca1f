/* Regular files, read in pieces and replaced atomically. Failures are INVASKIT_ERROR_IO. */
#ifndef IK_MODEL_FILES_H
#define IK_MODEL_FILES_H

#include "parallel/run.h"

typedef struct {
    const char *path;
    int descriptor;
    int64_t size;
} ik_input_file;

/* Only one that was opened is closed. */
bool ik_input_open(ik_run *run, const char *path, ik_input_file *file);
bool ik_input_read(ik_run *run, const ik_input_file *file, int64_t offset, int64_t count,
                   unsigned char *bytes);
void ik_input_close(const ik_input_file *file);

/* A new file that takes the place of `target` once it is complete and on the disk. */
typedef struct {
    const char *path;
    char *target, *temporary; /* workspace; the first is `path` with its links followed */
    int descriptor;
    int64_t unsent; /* bytes written since the disk was last set to work */
} ik_replacement;

/* Only one that was begun is ended, which removes the new file if the call has failed. */
bool ik_replacement_begin(ik_run *run, const char *path, ik_replacement *file);
void ik_replacement_write(ik_run *run, ik_replacement *file, const unsigned char *bytes,
                          int64_t count);
bool ik_replacement_end(ik_run *run, const ik_replacement *file);

#endif
