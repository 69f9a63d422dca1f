/* Saved regressions and Gaussian processes. */
#include <float.h>
#include <math.h>

#include "model/gp.h"
#include "model/ridge.h"
#include "model/saved.h"

static void write_ridge(ik_writer *out, const void *handle) {
    const invaskit_ridge *ridge = handle;
    ik_write_tree(out, ridge->exact.tree);
    ik_write_kernel(out, ridge->exact.kernel);
    ik_write_options(out, &ridge->options);
    ik_write_int(out, ridge->targets.cols);
    ik_write_int(out, ridge->class_count);
    ik_write_words(out, ridge->class_count, ridge->classes);
    ik_write_mat(out, ridge->targets);
    ik_write_mat(out, ridge->weights);
    ik_write_int(out, ridge->matrix != NULL);
    if (ridge->matrix)
        ik_write_matrix(out, ridge->matrix);
    ik_write_results(out, &ridge->report);
}

static void read_classes(ik_reader *in, invaskit_ridge *ridge) {
    const int64_t count = ridge->class_count;
    if (count > 0 && ridge->targets.cols != count - (count == 2))
        ik_invalid(in, "%" PRId64 " classes do not go with %" PRId64 " outputs", count,
                   ridge->targets.cols);
    bool valid = ik_read_words(in, count, ridge->classes);
    for (int64_t i = 1; valid && i < count; i++)
        valid =
            ridge->classes[i - 1] < ridge->classes[i] || ik_invalid(in, "the labels do not rise");
}

static invaskit_ridge *read_ridge_of(ik_run *run, ik_reader *in, const invaskit_tree *tree,
                                     const invaskit_kernel *kernel) {
    invaskit_options options;
    ik_read_options(run, in, &options);
    const int64_t outputs = ik_read_int(in, "the number of outputs", 0, INT32_MAX);
    const int64_t classes = ik_read_int(in, "the number of classes", 0, tree->n);
    ik_expect_words(in, "the targets and weights", 2 * (double)tree->n * (double)outputs);
    invaskit_ridge *ridge = ik_ridge_new(run, tree, kernel, outputs, classes, &options);
    if (!ridge)
        return NULL;
    read_classes(in, ridge);
    ik_read_finite(in, "a target", ridge->targets);
    ik_read_finite(in, "a weight", ridge->weights);
    if (ik_read_int(in, "the flag \"compressed\"", 0, 1))
        ridge->matrix = ik_read_matrix(run, in, tree, kernel);
    const ik_result sizes[] = {{"n", (double)tree->n},
                               {"total_n", (double)tree->n},
                               {"d", (double)tree->frame.given_d},
                               {"outputs", (double)outputs},
                               {"classes", (double)classes}};
    for (int64_t i = 0; i < IK_LENGTH(sizes); i++)
        ik_report_set(&ridge->report, sizes[i].name, sizes[i].value);
    ik_read_results(run, in, &ridge->report);
    return ridge;
}

static void *read_ridge(ik_run *run, ik_reader *in) {
    invaskit_tree *tree = ik_read_tree(run, in);
    invaskit_kernel *kernel = ik_read_kernel(run, in);
    invaskit_ridge *ridge = ik_ok(run) ? read_ridge_of(run, in, tree, kernel) : NULL;
    ik_release(kernel);
    ik_release(tree);
    return ridge;
}

const ik_archive_kind ik_saved_ridge = {"ridge", write_ridge, read_ridge};

static void write_gp(ik_writer *out, const void *handle) {
    const invaskit_gp *gp = handle;
    ik_saved_factors.write(out, gp->factors);
    ik_write_options(out, &gp->options);
    ik_write_real(out, ik_gp_nugget(gp));
    ik_write_int(out, gp->data.per_point);
    ik_write_int(out, gp->data.design.cols);
    ik_write_mat(out, gp->data.noise);
    ik_write_mat(out, gp->data.y);
    ik_write_mat(out, gp->data.design);
    ik_write_results(out, &gp->report);
}

/* As workspace. */
static ik_gp_data read_gp_data(ik_run *run, ik_reader *in, int64_t n) {
    ik_gp_data data = {.per_point = ik_read_int(in, "the flag \"per_point\"", 0, 1)};
    const int64_t p = ik_read_int(in, "the number of coefficients", 0, n);
    ik_expect_words(in, "the data", (double)n * (double)(p + 2));
    data.noise = ik_scratch_mat(run, n, 1);
    data.y = ik_scratch_mat(run, n, 1);
    data.design = ik_scratch_mat(run, n, p);
    ik_read_mat(in, "a point's noise", !data.per_point, data.per_point ? DBL_MAX : 1, data.noise);
    ik_read_finite(in, "a value of y", data.y);
    ik_read_finite(in, "an entry of the design", data.design);
    return data;
}

/* The coefficients and the likelihood are computed anew. How the fit went cannot be. */
static invaskit_gp *read_gp_of(ik_run *run, ik_reader *in, const invaskit_factors *factors) {
    const char *const history[] = {"iterations", "evaluations", "converged", "seconds"};
    invaskit_options options;
    ik_report saved = {0};
    if (!factors->matrix->form->symmetric)
        ik_invalid(in, "a Gaussian process needs the symmetric form");
    ik_read_options(run, in, &options);
    const double nugget = ik_read_between(in, "the nugget", 0, DBL_MAX);
    const ik_gp_data data = read_gp_data(run, in, factors->matrix->tree->n);
    if (!ik_read_results(run, in, &saved))
        return NULL;
    invaskit_gp *gp = ik_gp_from_factors(run, factors, &data, nugget, &options);
    for (int64_t i = 0; gp && i < IK_LENGTH(history); i++)
        ik_report_set(&gp->report, history[i], ik_report_value(&saved, history[i]));
    for (int64_t i = 0; gp && i < saved.count; i++)
        if (isnan(ik_report_value(&gp->report, saved.names[i])))
            ik_report_set(&gp->report, saved.names[i], saved.values[i]);
    return gp;
}

static void *read_gp(ik_run *run, ik_reader *in) {
    invaskit_factors *factors = ik_saved_factors.read(run, in);
    invaskit_gp *gp = ik_ok(run) ? read_gp_of(run, in, factors) : NULL;
    ik_release(factors);
    return gp;
}

const ik_archive_kind ik_saved_gp = {"gp", write_gp, read_gp};
