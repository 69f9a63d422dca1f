/* Checks of the arguments of exported functions. Each names the argument and the cause.
 *
 * A function first finds its context through one handle, checked with ik_is_handle. It then begins
 * a run and checks the rest inside it, so that under MPI an error on one rank reaches all. */
#ifndef IK_INTERFACE_CHECKS_H
#define IK_INTERFACE_CHECKS_H

#include "tree/tree.h"

/* These two set this thread's message for INVASKIT_ERROR_ARGUMENT when they return false. */
bool ik_is_handle(const void *handle, ik_kind kind, const char *name);
bool ik_is_given(const void *pointer, const char *name);

/* The others fail the run, and return ik_ok. */
bool ik_check_handle(ik_run *run, const void *handle, ik_kind kind, const char *name);
bool ik_check_given(ik_run *run, const void *pointer, const char *name);
/* Collective. NULL is allowed. */
bool ik_check_options(ik_run *run, const invaskit_options *options);
/* From 0 to what BLAS can index. */
bool ik_check_count(ik_run *run, const char *name, int64_t count);
/* Collective: such a count that is equal on all ranks. */
bool ik_check_shared_count(ik_run *run, const char *name, int64_t count);

/* Columns to write, and columns to read, which must be finite. They may be NULL if they are empty.
 */
bool ik_check_output(ik_run *run, const char *name, const char *ld_name, int64_t rows, int64_t cols,
                     const double *data, int64_t ld);
bool ik_check_input(ik_run *run, const char *name, const char *ld_name, int64_t rows, int64_t cols,
                    const double *data, int64_t ld);

/* Collective. The arguments of invaskit_tree_create, options included. */
bool ik_check_tree_arguments(ik_run *run, int64_t n, int64_t d, const double *points,
                             int64_t point_stride, int64_t coordinate_stride,
                             const invaskit_options *options);
/* m new points for a tree. */
bool ik_check_new_points(ik_run *run, const invaskit_tree *tree, int64_t m, const double *points,
                         int64_t point_stride, int64_t coordinate_stride);

/* Collective. Checks 1 or n values that are not negative, and gives one a point in tree order, as
 * workspace; NULL on failure. */
double *ik_checked_diagonal(ik_run *run, const invaskit_tree *tree, const char *name, int64_t count,
                            const double *values);

/* Fails the run if a result overflowed. */
bool ik_check_result(ik_run *run, const char *name, ik_mat result);
/* Collective. Writes a result in tree order to the caller's array, unless it overflowed on any
 * rank. */
bool ik_deliver(ik_run *run, const invaskit_tree *tree, const char *name, ik_mat result,
                double *data, int64_t ld);
/* Ends the run. On success stores `made` in the handle that `out` points at; otherwise releases it.
 */
invaskit_status ik_end_with_handle(ik_run *run, void *made, void *out);

#endif
