#include "tree/exact.h"

#include <math.h>
#include <string.h>

#include "kernel/blocks.h"
#include "parallel/comm.h"

enum { SCALE_BLOCK = 32, SCALE_BLOCKS = 16 };

static bool attach_bandwidths(ik_run *run, const ik_parameter *bandwidths, ik_exact *exact) {
    const invaskit_tree *tree = exact->tree;
    const int64_t d = tree->frame.d;
    if (bandwidths->count != ik_caller_rows(tree))
        return ik_fail(run, INVASKIT_ERROR_ARGUMENT,
                       "the kernel has %" PRId64 " \"bandwidths\" for %" PRId64
                       " points; give one a point",
                       bandwidths->count, ik_caller_rows(tree));
    const ik_mat ordered =
        ik_to_tree_order(run, tree, ik_mat_of(bandwidths->values, bandwidths->count, 1));
    exact->width = d + 1;
    exact->storage = ik_alloc(run, tree->n * (d + 1), sizeof(double));
    const double **at = exact->storage ? ik_alloc(run, tree->n, sizeof *at) : NULL;
    exact->points.at = at;
    if (!at)
        return false;
    double widest = 0;
    for (int64_t i = 0; i < tree->n; i++) {
        at[i] =
            memcpy(exact->storage + i * (d + 1), tree->points.at[i], (size_t)d * sizeof(double));
        exact->storage[i * (d + 1) + d] = ordered.data[i];
        widest = ik_greater(widest, ordered.data[i]);
    }
    exact->widest_bandwidth = ik_max_over_ranks(run, widest);
    return ik_ok(run);
}

/* By Cauchy and Schwarz a polynomial term is largest on the diagonal. */
static double largest_polynomial(const ik_term *term, int64_t d, ik_points points) {
    double largest = 0;
    for (int64_t i = 0; i < points.count; i++) {
        double sum = 0;
        for (int64_t k = 0; k < d; k++)
            sum += points.at[i][k] * term->scale[k] * points.at[i][k] * term->scale[k];
        largest = ik_greater(largest, sum);
    }
    return term->variance * pow(largest + term->offset, term->degree);
}

/* Looks at diagonal blocks across the tree, which also puts a claim of symmetry to the test. */
static double largest_sampled(ik_run *run, const ik_exact *exact) {
    const int64_t n = exact->points.count;
    const int64_t size = ik_min(n, SCALE_BLOCK);
    const ik_mat block = ik_scratch_mat(run, size, size);
    double largest = 0;
    double asymmetry = 0;
    for (int64_t i = 0; i < SCALE_BLOCKS && size > 0 && ik_ok(run); i++) {
        const ik_points some =
            ik_slice(exact->points, ik_part_start(n - size, SCALE_BLOCKS - 1, i), size);
        ik_kernel_block(run, &exact->evaluator, some, some, block);
        for (int64_t k = 0; k < size * size && ik_ok(run); k++) {
            largest = ik_greater(largest, fabs(block.data[k]));
            asymmetry =
                ik_greater(asymmetry, fabs(block.data[k] - *ik_at(block, k / size, k % size)));
        }
    }
    if (exact->evaluator.symmetric && asymmetry > 1e-6 * largest)
        ik_fail(
            run, INVASKIT_ERROR_CALLBACK,
            "the kernel callback is declared symmetric, but k(x, y) and k(y, x) differ by %.3g; "
            "leave out INVASKIT_KERNEL_SYMMETRIC",
            asymmetry);
    return largest;
}

static bool measure_scale(ik_run *run, ik_exact *exact) {
    double scale = 0;
    bool has_callback = false;
    for (int i = 0; i < exact->evaluator.term_count; i++) {
        const ik_term *term = &exact->evaluator.terms[i];
        if (term->profile == IK_PROFILE_POLYNOMIAL)
            scale += largest_polynomial(term, exact->evaluator.d, exact->points);
        else if (term->profile == IK_PROFILE_CALLBACK)
            has_callback = true;
        else
            scale += term->variance;
    }
    if (has_callback)
        scale = ik_greater(scale, largest_sampled(run, exact));
    if (!(scale < 1e120))
        return ik_fail(run, INVASKIT_ERROR_OVERFLOW,
                       "the kernel's entries reach %.3g, and their squares would overflow; raise "
                       "its lengthscale or lower its degree or variance",
                       scale);
    exact->scale = ik_max_over_ranks(run, scale);
    return ik_ok(run);
}

bool ik_exact_create(ik_run *run, const invaskit_tree *tree, const invaskit_kernel *kernel,
                     ik_exact *exact) {
    *exact = (ik_exact){.tree = ik_retain(tree),
                        .points = tree->points,
                        .width = tree->frame.d,
                        .widest_bandwidth = 1};
    if (!ik_require_same(run, "kernel", ik_kernel_fingerprint(kernel)))
        return false;
    if (ik_kernel_join(kernel, NULL, &exact->kernel) != INVASKIT_SUCCESS)
        return ik_fail(run, INVASKIT_ERROR_MEMORY, "%s", ik_last_message());
    const ik_parameter *bandwidths = ik_kernel_bandwidths(kernel);
    return ik_evaluator_create(run, kernel, &tree->frame, &exact->evaluator) &&
           (!bandwidths || attach_bandwidths(run, bandwidths, exact)) && measure_scale(run, exact);
}

void ik_exact_clear(ik_exact *exact) {
    if (exact->storage)
        ik_free(exact->points.at);
    ik_free(exact->storage);
    ik_evaluator_clear(&exact->evaluator);
    ik_release(exact->kernel);
    ik_release(exact->tree);
    *exact = (ik_exact){0};
}
