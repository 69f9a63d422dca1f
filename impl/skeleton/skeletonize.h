/* Skeletons for the whole tree, stage by stage from the leaves. */
#ifndef IK_SKELETON_SKELETONIZE_H
#define IK_SKELETON_SKELETONIZE_H

#include "skeleton/compress.h"

ik_compression ik_compression_of(const invaskit_options *options);
/* Collective. Fills a matrix from ik_matrix_new. */
bool ik_skeletonize(ik_run *run, const ik_compression *settings, invaskit_matrix *matrix);

#endif
