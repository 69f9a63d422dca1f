#include "rehearsal.h"

#include <stdlib.h>

#include "dense.h"
#include "points.h"

const char *step_name(solver_step step) {
    static const char *const names[STEPS] = {
        "tree_create", "skeletonize", "factor", "matvec", "solve", "exact_matvec", "exact_predict"};
    return names[step];
}

rehearsal rehearsal_open(invaskit_context *context, int64_t n, int64_t d, uint64_t seed,
                         const char *settings) {
    rehearsal r = {.context = context, .d = d, .lambda = 0.1, .y = new_doubles(n)};
    r.points = new_points(POINTS_UNIFORM, n, d, seed);
    r.b = new_normals(n, seed);
    kernel_spec spec = parse_kernel("matern smoothness=2.5");
    r.s = solver_open(context, &spec, n, d, r.points, settings);
    MUST(solver_factor(&r.s, 1, &r.lambda));
    return r;
}

static outcome make_handle(rehearsal *r, solver_step step) {
    static max_align_t mark;
    void *before = &mark;
    invaskit_tree *tree = before;
    invaskit_matrix *matrix = before;
    invaskit_factors *factors = before;
    const solver *s = &r->s;
    invaskit_status status = 0;
    if (step == STEP_TREE)
        status =
            invaskit_tree_create(r->context, s->n, r->d, r->points, r->d, 1, s->options, &tree);
    else if (step == STEP_SKELETONIZE)
        status = invaskit_skeletonize(s->tree, s->kernel, s->options, &matrix);
    else
        status = invaskit_factor(s->matrix, 1, &r->lambda, s->options, &factors);
    outcome result = {status, tree == before && matrix == before && factors == before};
    invaskit_tree_destroy(tree == before ? NULL : tree);
    invaskit_matrix_destroy(matrix == before ? NULL : matrix);
    invaskit_factors_destroy(factors == before ? NULL : factors);
    return result;
}

invaskit_status rehearse_columns(const rehearsal *r, solver_step step, int64_t nrhs,
                                 const double *x, int64_t ldx, double *y, int64_t ldy) {
    const solver *s = &r->s;
    if (step == STEP_MATVEC)
        return invaskit_matvec(s->matrix, nrhs, x, ldx, y, ldy);
    if (step == STEP_SOLVE)
        return invaskit_solve(s->factors, nrhs, x, ldx, y, ldy);
    if (step == STEP_EXACT_MATVEC)
        return invaskit_exact_matvec(s->tree, s->kernel, nrhs, x, ldx, y, ldy);
    return invaskit_exact_predict(s->tree, s->kernel, s->n, r->points, r->d, 1, nrhs, x, ldx, y,
                                  ldy);
}

outcome rehearse(rehearsal *r, solver_step step) {
    const double mark = -7777;
    if (step <= STEP_FACTOR)
        return make_handle(r, step);
    for (int64_t i = 0; i < r->s.n; i++)
        r->y[i] = mark;
    invaskit_status status = rehearse_columns(r, step, 1, r->b, r->s.n, r->y, r->s.n);
    return (outcome){status, all_equal_to(r->s.n, r->y, mark)};
}

bool still_solves_to(rehearsal *r, const double *x) {
    MUST(rehearse(r, STEP_SOLVE).status);
    bool same = same_bits(r->s.n, r->y, x);
    solver_compress(&r->s, "");
    MUST(solver_factor(&r->s, 1, &r->lambda));
    MUST(rehearse(r, STEP_SOLVE).status);
    return same && same_bits(r->s.n, r->y, x);
}

void rehearsal_close(rehearsal *r) {
    solver_close(&r->s);
    invaskit_context_destroy(r->context);
    free(r->points);
    free(r->b);
    free(r->y);
}

int cancel_at_zero(void *countdown, const char *phase, double fraction) {
    (void)phase;
    (void)fraction;
    return (*(int64_t *)countdown)-- == 0;
}
