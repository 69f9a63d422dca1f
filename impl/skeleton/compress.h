/* The skeleton of one node. */
#ifndef IK_SKELETON_COMPRESS_H
#define IK_SKELETON_COMPRESS_H

#include "skeleton/active.h"

typedef struct {
    double tolerance;
    int64_t max_rank;   /* 0 follows the memory limit */
    int64_t fixed_rank; /* 0 is adaptive */
    int64_t seed;
    /* Further kernels, such as derivatives, whose rows the skeletons must span as well. */
    const ik_evaluator *companions;
    int companion_count;
    double companion_weight; /* their rows are multiplied by this */
} ik_compression;

/* Fills the node's skeleton, and leaves only its points in `candidates`. */
bool ik_compress_node(ik_run *run, const ik_compression *settings, int64_t cap,
                      const ik_row_source *source, int64_t node, ik_active_list *candidates);

#endif
