/* Saved skeletons, and factors of both forms. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "model/saved.h"
#include "onesided/onesided.h"
#include "symmetric/symmetric.h"

static const double largest_lambda = 1e200;

static const char *form_name(const ik_form *form) {
    return form->symmetric ? "symmetric" : "one-sided";
}

/* Children come before their parents, so the nodes go from the last to the first. */
void ik_write_matrix(ik_writer *out, const invaskit_matrix *matrix) {
    ik_write_name(out, form_name(matrix->form));
    for (int64_t i = matrix->tree->node_count - 1; i >= 0; i--) {
        const ik_skeleton *skeleton = &matrix->skeletons[i];
        ik_write_int(out, skeleton->rank);
        ik_write_int(out, skeleton->support);
        ik_write_int(out, skeleton->capped);
        ik_write_int(out, skeleton->unverified);
        ik_write_real(out, skeleton->error);
        ik_write_indices(out, skeleton->size, skeleton->order);
        ik_write_mat(out, ik_weights(skeleton));
    }
    ik_write_results(out, &matrix->report);
}

static bool read_order(ik_run *run, ik_reader *in, const char *what, int64_t count,
                       int32_t *order) {
    const ik_mark mark = ik_scratch_mark(run);
    int64_t *wide = ik_scratch(run, count, sizeof *wide);
    const bool valid = wide && ik_read_permutation(in, what, count, wide);
    for (int64_t i = 0; valid && i < count; i++)
        order[i] = (int32_t)wide[i];
    ik_scratch_rewind(run, mark);
    return valid;
}

static void read_skeleton(ik_run *run, ik_reader *in, invaskit_matrix *matrix, int64_t node) {
    ik_skeleton *skeleton = &matrix->skeletons[node];
    const ik_points candidates = ik_candidates(run, matrix, node);
    const int64_t size = candidates.count;
    const int64_t rank = ik_read_int(in, "a rank", 0, node == matrix->tree->root ? 0 : size);
    const int64_t support = ik_read_int(in, "a support", 0, rank);
    skeleton->capped = ik_read_int(in, "the flag \"capped\"", 0, 1);
    skeleton->unverified = ik_read_int(in, "the flag \"unverified\"", 0, 1);
    skeleton->error = ik_read_real(in);
    ik_expect_words(in, "a skeleton", (double)size + (double)support * (double)(size - rank));
    int32_t *order = ik_scratch(run, size, sizeof *order);
    if (order && read_order(run, in, "a candidate", size, order) &&
        ik_skeleton_allocate(run, candidates, order, rank, support, skeleton))
        ik_read_finite(in, "a weight", ik_weights(skeleton));
}

static const ik_form *read_form(ik_reader *in, const invaskit_kernel *kernel) {
    const ik_name name = ik_read_name(in, "the form");
    if (strcmp(name.text, form_name(&ik_symmetric_form)) == 0 && ik_kernel_is_symmetric(kernel))
        return &ik_symmetric_form;
    if (strcmp(name.text, form_name(&ik_one_sided_form)) != 0)
        ik_invalid(in, "the kernel has no form \"%s\"", name.text);
    return &ik_one_sided_form;
}

invaskit_matrix *ik_read_matrix(ik_run *run, ik_reader *in, const invaskit_tree *tree,
                                const invaskit_kernel *kernel) {
    invaskit_matrix *matrix = ik_matrix_new(run, tree, kernel, read_form(in, kernel));
    const ik_mark mark = ik_scratch_mark(run);
    for (int64_t i = tree->node_count - 1; i >= 0 && ik_ok(run); i--) {
        read_skeleton(run, in, matrix, i);
        ik_scratch_rewind(run, mark);
    }
    if (!ik_ok(run) || !ik_matrix_finish(run, matrix) || !ik_read_results(run, in, &matrix->report))
        return matrix;
    const double tolerance = ik_report_value(&matrix->report, "tolerance");
    if (!(tolerance > 0 && tolerance <= 1))
        ik_invalid(in, "the matrix's result \"tolerance\" is missing or outside 0 to 1");
    return matrix;
}

static void write_blocks(ik_writer *out, const invaskit_factors *factors, int64_t node) {
    if (factors->matrix->form->symmetric) {
        const ik_mat coupling = ik_coupling(factors, node);
        ik_write_mat(out, coupling);
        ik_write_words(out, ik_packed_size(coupling.cols), ik_pivot_block(factors, node));
    } else {
        const ik_node_system system = ik_system_of(factors, node);
        ik_write_indices(out, system.panel.rows, system.rows);
        ik_write_mat(out, system.panel);
        ik_write_mat(out, system.coupling);
    }
}

static void write_factors(ik_writer *out, const void *handle) {
    const invaskit_factors *factors = handle;
    const invaskit_matrix *matrix = factors->matrix;
    ik_write_tree(out, matrix->tree);
    ik_write_kernel(out, matrix->exact.kernel);
    ik_write_matrix(out, matrix);
    ik_write_words(out, matrix->tree->n, factors->lambda);
    ik_write_real(out, factors->log_abs);
    ik_write_int(out, factors->sign);
    for (int64_t i = 0; i < matrix->tree->node_count; i++)
        write_blocks(out, factors, i);
    ik_write_results(out, &factors->report);
}

static void read_cholesky_blocks(ik_reader *in, const invaskit_factors *factors, int64_t node) {
    const int64_t order = ik_coupling(factors, node).cols;
    const double *packed = ik_pivot_block(factors, node);
    ik_read_finite(in, "an entry of E", ik_coupling(factors, node));
    bool valid = ik_read_finite(in, "an entry of L", ik_mat_of(packed, ik_packed_size(order), 1));
    for (int64_t j = 0; valid && j < order; packed += order - j, j++)
        valid = *packed > 0 || ik_invalid(in, "L has %g on its diagonal", *packed);
}

static void read_lu_blocks(ik_run *run, ik_reader *in, ik_node_system system) {
    read_order(run, in, "a node's row", system.panel.rows, system.rows);
    ik_read_finite(in, "an entry of L, U or G", system.panel);
    bool valid = ik_read_finite(in, "an entry of C", system.coupling);
    for (int64_t j = 0; valid && j < system.lu.rows; j++)
        valid = *ik_at(system.lu, j, j) != 0 || ik_invalid(in, "U has 0 on its diagonal");
}

static void read_blocks(ik_run *run, ik_reader *in, invaskit_factors *factors) {
    const invaskit_matrix *matrix = factors->matrix;
    const bool symmetric = matrix->form->symmetric;
    double words = 0; /* no more than are stored */
    for (int64_t i = 0; i < matrix->tree->node_count; i++) {
        const double size = (double)matrix->skeletons[i].size;
        const double rank = (double)matrix->skeletons[i].rank;
        words += (size - rank) * (size + rank) / (1 + symmetric);
    }
    if (ik_expect_words(in, "the factors", words))
        (symmetric ? ik_symmetric_allocate : ik_one_sided_allocate)(run, factors);
    for (int64_t i = 0; i < matrix->tree->node_count && ik_ok(run); i++)
        if (symmetric)
            read_cholesky_blocks(in, factors, i);
        else
            read_lu_blocks(run, in, ik_system_of(factors, i));
}

static invaskit_factors *read_factors_of(ik_run *run, ik_reader *in,
                                         const invaskit_matrix *matrix) {
    const bool symmetric = matrix->form->symmetric;
    const ik_mat lambda = ik_scratch_mat(run, matrix->tree->n, 1);
    ik_read_mat(in, "a lambda", 0, largest_lambda, lambda);
    invaskit_factors *factors = ik_factors_new(run, matrix, lambda.data);
    if (!factors)
        return NULL;
    factors->log_abs = ik_read_between(in, "the log-determinant", -DBL_MAX, DBL_MAX);
    factors->sign = (int)ik_read_int(in, "the determinant's sign", symmetric ? 1 : -1, 1);
    if (factors->sign == 0)
        ik_invalid(in, "the determinant's sign is 0");
    read_blocks(run, in, factors);
    const char *const shared[] = {"n", "total_n", "d", "symmetric"};
    for (int64_t i = 0; i < IK_LENGTH(shared); i++)
        ik_report_set(&factors->report, shared[i], ik_report_value(&matrix->report, shared[i]));
    ik_report_set(&factors->report, "bytes", ik_factor_bytes(matrix));
    ik_read_results(run, in, &factors->report);
    return factors;
}

static void *read_factors(ik_run *run, ik_reader *in) {
    invaskit_tree *tree = ik_read_tree(run, in);
    invaskit_kernel *kernel = ik_read_kernel(run, in);
    invaskit_matrix *matrix = ik_ok(run) ? ik_read_matrix(run, in, tree, kernel) : NULL;
    invaskit_factors *factors = matrix && ik_ok(run) ? read_factors_of(run, in, matrix) : NULL;
    ik_release(matrix);
    ik_release(kernel);
    ik_release(tree);
    return factors;
}

const ik_archive_kind ik_saved_factors = {"factors", write_factors, read_factors};
