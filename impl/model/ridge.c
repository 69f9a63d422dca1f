/* The model's memory, and labels as targets. ridge_solve.c finds the weights. */
#include "model/ridge.h"

#include <string.h>

#include "parallel/comm.h"

static void clear_ridge(void *object) {
    invaskit_ridge *ridge = object;
    ik_release(ridge->matrix);
    ik_free(ridge->targets.data);
    ik_free(ridge->weights.data);
    ik_free(ridge->classes);
    ik_exact_clear(&ridge->exact);
}

invaskit_ridge *ik_ridge_new(ik_run *run, const invaskit_tree *tree, const invaskit_kernel *kernel,
                             int64_t outputs, int64_t class_count,
                             const invaskit_options *options) {
    invaskit_ridge *ridge = ik_new_handle(run, IK_RIDGE, sizeof *ridge, clear_ridge);
    if (!ridge)
        return NULL;
    ik_exact_create(run, tree, kernel, &ridge->exact);
    ik_options_copy(options, &ridge->options);
    ridge->targets = ik_alloc_mat(run, tree->n, outputs);
    ridge->weights = ik_alloc_mat(run, tree->n, outputs);
    ridge->class_count = class_count;
    ridge->classes = ik_alloc(run, class_count, sizeof *ridge->classes);
    if (ridge->classes)
        return ridge;
    ik_release(ridge);
    return NULL;
}

invaskit_ridge *ik_ridge_copy(ik_run *run, const invaskit_ridge *ridge,
                              const invaskit_options *options) {
    invaskit_ridge *copy = ik_ridge_new(run, ridge->exact.tree, ridge->exact.kernel,
                                        ridge->targets.cols, ridge->class_count, &ridge->options);
    if (!copy)
        return NULL;
    bool same_skeletons = true;
    for (ik_option i = 0; i < IK_OPTION_COUNT; i++) {
        if (!ik_option_is_set(options, i))
            continue;
        const bool shapes_them = i == IK_OPT_TOLERANCE || i == IK_OPT_MAX_RANK ||
                                 i == IK_OPT_FIXED_RANK || i == IK_OPT_FORM;
        if (shapes_them && ik_option_real(options, i) != copy->options.values[i].real)
            same_skeletons = false;
        copy->options.values[i] = options->values[i];
    }
    copy->matrix = same_skeletons ? ik_retain(ridge->matrix) : NULL;
    ik_mat_copy(ridge->targets, copy->targets);
    memcpy(copy->classes, ridge->classes, (size_t)ridge->class_count * sizeof *copy->classes);
    return copy;
}

/* The distinct ones among `*count` labels, rising, as workspace. Labels go in the index of a keyed
 * item, as a double would round them. */
static int64_t *sorted_distinct(ik_run *run, const int64_t *labels, int64_t *count) {
    ik_keyed *items = ik_scratch(run, *count, sizeof *items);
    int64_t *distinct = ik_scratch(run, *count, sizeof *distinct);
    if (!distinct)
        return NULL;
    for (int64_t i = 0; i < *count; i++)
        items[i] = (ik_keyed){0, labels[i]};
    ik_sort(items, *count);
    int64_t kept = 0;
    for (int64_t i = 0; i < *count; i++)
        if (i == 0 || items[i].index != items[i - 1].index)
            distinct[kept++] = items[i].index;
    *count = kept;
    return distinct;
}

int64_t *ik_distinct_labels(ik_run *run, int64_t n, const int64_t *labels, int64_t *count) {
    const int64_t *own = sorted_distinct(run, labels, &n);
    const int64_t *starts = ik_rank_starts(run, n);
    if (!starts || !own)
        return NULL;
    *count = starts[ik_ranks(run)];
    int64_t *all = ik_scratch_zero(run, *count, sizeof *all);
    if (all)
        memcpy(all + starts[ik_rank(run)], own, (size_t)n * sizeof *all);
    return ik_allreduce(run, all, *count, IK_SUM_INT) && all ? sorted_distinct(run, all, count)
                                                             : NULL;
}

ik_mat ik_class_targets(ik_run *run, int64_t n, const int64_t *labels, int64_t class_count,
                        const int64_t *classes) {
    const bool binary = class_count == 2;
    const int64_t outputs = class_count - binary;
    ik_within_limit(run, 24 * (double)n * (double)outputs, "a column of targets for each class",
                    "give labels with fewer distinct values");
    const ik_mat targets = ik_scratch_mat(run, n, outputs);
    for (int64_t j = 0; targets.data && j < outputs; j++)
        for (int64_t i = 0; i < n; i++)
            *ik_at(targets, i, j) = labels[i] == classes[j + binary] ? 1 : -1;
    return targets;
}

int64_t ik_predicted_label(const invaskit_ridge *ridge, ik_mat predictions, int64_t row) {
    int64_t best = ridge->class_count == 2 && *ik_at(predictions, row, 0) > 0;
    for (int64_t j = 1; j < predictions.cols; j++)
        best = *ik_at(predictions, row, j) > *ik_at(predictions, row, best) ? j : best;
    return ridge->classes[best];
}
