/* The records of docs/file-format.md. A reader trusts nothing: it checks every size against the
 * bytes that are left before it allocates, and every index and value before it is used. Readers of
 * handles give a new reference or NULL, and the run may have failed either way. */
#ifndef IK_MODEL_SAVED_H
#define IK_MODEL_SAVED_H

#include "model/archive.h"
#include "skeleton/matrix.h"

extern const ik_archive_kind ik_saved_factors, ik_saved_ridge, ik_saved_gp;

void ik_write_options(ik_writer *out, const invaskit_options *options);
bool ik_read_options(ik_run *run, ik_reader *in, invaskit_options *options);

void ik_write_results(ik_writer *out, const ik_report *report);
/* Adds those that the report lacks, so that sizes come from the content and never from here. */
bool ik_read_results(ik_run *run, ik_reader *in, ik_report *report);

void ik_write_kernel(ik_writer *out, const invaskit_kernel *kernel);
invaskit_kernel *ik_read_kernel(ik_run *run, ik_reader *in);

void ik_write_tree(ik_writer *out, const invaskit_tree *tree);
invaskit_tree *ik_read_tree(ik_run *run, ik_reader *in);

/* Without its tree and kernel. */
void ik_write_matrix(ik_writer *out, const invaskit_matrix *matrix);
invaskit_matrix *ik_read_matrix(ik_run *run, ik_reader *in, const invaskit_tree *tree,
                                const invaskit_kernel *kernel);

#endif
