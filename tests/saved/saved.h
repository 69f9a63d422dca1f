/* One face for the three kinds of handle that can be saved. */
#ifndef SAVED_SAVED_H
#define SAVED_SAVED_H

#include <stdbool.h>

#include "handles.h"

typedef enum { KIND_FACTORS, KIND_RIDGE, KIND_GP, KINDS } saved_kind;

/* The member of its kind is set. */
typedef struct {
    saved_kind kind;
    invaskit_factors *factors;
    invaskit_ridge *ridge;
    invaskit_gp *gp;
} model;

typedef struct {
    int64_t size;
    unsigned char *data; /* free() it */
} bytes;

invaskit_status model_save(model m, const char *path);
invaskit_status model_serialize(model m, int64_t capacity, void *buffer, int64_t *size);
/* These two read the kind that `m` already has. */
invaskit_status model_load(invaskit_context *context, const char *path, model *m);
invaskit_status model_deserialize(invaskit_context *context, bytes saved, model *m);
/* NaN if there is no such result. */
double model_result(model m, const char *name);
const char *model_result_name(model m, int64_t index);
bytes new_bytes_of(model m);
void model_destroy(model *m);

/* What every call on a model gives, one output after another. */
typedef struct {
    int64_t count;
    double *values; /* free() them */
    int errors;
} observations;

/* `thorough` adds the calls that compress and factor anew. */
observations observe(model m, bool thorough);

/* Makes the size in the header and the checksum agree with the bytes. */
void forge_envelope(bytes saved);

/* Loads the bytes as the kind that they name, and makes the calls on what loads. Returns the load's
 * status. */
invaskit_status load_and_use(invaskit_context *context, bytes saved, bool thorough);

#endif
