/* A fit scans the lengthscales that were not given, climbs on a subset of large data, and only then
 * spends evaluations on all of it. It climbs at a rough tolerance, and ends with a fine model. */
#include "model/gp_fit.h"

#include <math.h>
#include <string.h>

#include "model/gp_objective.h"
#include "model/gp_start.h"
#include "parallel/comm.h"

enum { SUBSET_SIZE = 3000, LEAST_FOR_SUBSET = 10000, SUBSET_ITERATIONS = 25, MOST_SCANNED = 6 };

/* Of the variance of the residuals: where the nugget starts, and how low it may go by default. */
static const double first_nugget_share = 0.1;
static const double least_nugget_share = 1e-8;
/* Lengthscales are scanned, and those of a sum's terms start apart, by this factor. */
static const double scale_step = 4;
static const double subset_tolerance = 0.3;

typedef struct {
    const ik_gp_problem *problem;
    ik_gp_summary summary;
    ik_gp_space space;
    bool *scanned; /* free lengthscales that were not given */
    ik_trial best;
} fit;

static double data_variance(const fit *f) {
    return f->summary.variance > 0 ? f->summary.variance : 1;
}

static const ik_parameter *definition(const fit *f, const ik_gp_parameter *parameter) {
    return &f->space.kernel->terms[parameter->term].parameters[parameter->id];
}

/* Frees parameter `index` of the list, unless its bounds leave no room. */
static void add_variable(fit *f, int64_t index, double start, double least, double greatest) {
    ik_gp_space *space = &f->space;
    const ik_gp_parameter *parameter = &space->list.at[index];
    const int64_t i = space->count;
    least = ik_lesser(ik_greater(least, 1e-100), greatest);
    space->list.values[index] = ik_lesser(ik_greater(start, least), greatest);
    if (least == greatest)
        return;
    space->chosen[space->count++] = index;
    space->least[i] = least;
    space->greatest[i] = greatest;
    space->lower[i] = log(least);
    space->upper[i] = log(greatest);
    space->amplitude[i] = ik_is_nugget(parameter) || parameter->id == IK_VARIANCE;
    f->best.x[i] = log(space->list.values[index]);
}

static void add_kernel_variable(fit *f, int64_t index) {
    const ik_gp_parameter *parameter = &f->space.list.at[index];
    const ik_parameter *own = definition(f, parameter);
    const ik_kernel_term *term = &f->space.kernel->terms[parameter->term];
    const bool guessed_scale = !own->given && parameter->id == ik_scale_id(term);
    double start = f->space.list.values[index];
    if (own->fixed || isinf(start))
        return;
    if (!own->given && parameter->id == IK_VARIANCE)
        start = (1 - first_nugget_share) * data_variance(f) / f->space.kernel->term_count;
    else if (guessed_scale && term->family == IK_POLYNOMIAL)
        start = f->summary.magnitude;
    else if (guessed_scale)
        start = f->summary.extent * pow(scale_step, -parameter->term);
    else if (start == 0) /* an offset, which has no logarithm there */
        start = 1e-2;
    f->scanned[f->space.count] = guessed_scale && term->family != IK_POLYNOMIAL;
    add_variable(f, index, start, own->lower, own->upper);
}

static bool add_nugget_variable(ik_run *run, fit *f) {
    const invaskit_options *options = f->problem->options;
    const int64_t index = f->space.list.count - 1;
    const double given = f->space.list.values[index];
    const double unit = data_variance(f) / ik_greater(f->summary.noise, 1e-100);
    const double greatest = ik_option_real(options, IK_OPT_NUGGET_UPPER);
    double least = ik_option_real(options, IK_OPT_NUGGET_LOWER);
    if (least > greatest)
        return ik_fail(run, INVASKIT_ERROR_OPTION,
                       "option \"nugget_lower\" is %g, above \"nugget_upper\", %g", least,
                       greatest);
    if (ik_option_int(options, IK_OPT_FIX_NUGGET) && isnan(given))
        return ik_fail(run, INVASKIT_ERROR_ARGUMENT,
                       "count is 0, but option \"fix_nugget\" needs a nugget to hold");
    if (!ik_option_is_set(options, IK_OPT_NUGGET_LOWER))
        least = ik_lesser(least_nugget_share * unit, given > 0 ? given : INFINITY);
    f->scanned[f->space.count] = false;
    if (!ik_option_int(options, IK_OPT_FIX_NUGGET) && f->summary.noise > 0)
        add_variable(f, index, given > 0 ? given : first_nugget_share * unit, least,
                     ik_lesser(greatest, 1e100));
    return true;
}

static bool all_amplitudes_are_free(const ik_gp_space *space) {
    int64_t held = space->kernel->term_count + (space->list.values[space->list.count - 1] > 0);
    for (int64_t i = 0; i < space->count; i++)
        held -= space->amplitude[i];
    return held == 0;
}

/* A kernel's fingerprint leaves out what only a fit reads. */
static bool require_same_space(ik_run *run, const fit *f) {
    const ik_gp_space *space = &f->space;
    const char *const name = "which parameters of kernel are set, fixed or bounded";
    ik_require_same(run, name, space->count);
    for (int64_t i = 0; i < space->count && ik_ok(run); i++) {
        ik_require_same(run, name, 2 * space->chosen[i] + f->scanned[i]);
        ik_require_same_real(run, name, space->lower[i]);
        ik_require_same_real(run, name, space->upper[i]);
    }
    return ik_ok(run);
}

static bool define_space(ik_run *run, fit *f) {
    ik_gp_space *space = &f->space;
    const int64_t most = space->list.count;
    double **reals[] = {&space->least, &space->greatest, &space->lower, &space->upper};
    for (int64_t i = 0; i < IK_LENGTH(reals); i++)
        *reals[i] = ik_scratch(run, most, sizeof(double));
    space->chosen = ik_scratch(run, most, sizeof *space->chosen);
    space->amplitude = ik_scratch(run, most, sizeof *space->amplitude);
    f->scanned = ik_scratch(run, most, sizeof *f->scanned);
    f->best = ik_trial_new(run, most);
    if (!ik_ok(run))
        return false;
    for (int64_t i = 0; i < most - 1; i++)
        add_kernel_variable(f, i);
    if (!add_nugget_variable(run, f))
        return false;
    f->best.curvature = ik_mat_of(f->best.curvature.data, space->count, space->count);
    space->scalable = all_amplitudes_are_free(space);
    if (space->scalable && f->summary.variance == 0)
        return ik_fail(run, INVASKIT_ERROR_ARGUMENT,
                       "y is zero or a combination of the columns of design, so the likelihood has "
                       "no maximum");
    return require_same_space(run, f);
}

static void copy_place(const fit *f, const double *from, double *to) {
    memcpy(to, from, (size_t)f->space.count * sizeof *to);
}

/* From the extent of the data down to its spacing, since from a lengthscale that is far too long
 * the climb can end where all is noise. */
static void scan_lengthscales(ik_run *run, fit *f, const ik_gp_problem *problem) {
    const ik_gp_space *space = &f->space;
    const double span = log(ik_greater(f->summary.extent / f->summary.spacing / 2, scale_step));
    const int64_t steps = ik_min((int64_t)ceil(span / log(scale_step)), MOST_SCANNED);
    ik_gp_search search = {space, problem, .values_only = true, .rough = true};
    const ik_objective objective = ik_gp_objective(&search, 0, 0);
    ik_trial trial = ik_trial_new(run, space->count);
    double *first = ik_scratch(run, space->count, sizeof *first);
    if (!first || !memchr(f->scanned, true, (size_t)space->count))
        return;
    copy_place(f, f->best.x, first);
    for (int64_t step = 0; step < steps && ik_ok(run); step++) {
        const double shift = span * ((double)step + 0.5) / (double)steps;
        for (int64_t i = 0; i < space->count; i++)
            trial.x[i] = ik_greater(first[i] - f->scanned[i] * shift, space->lower[i]);
        if (ik_trial_evaluate(run, &objective, &trial) && trial.value > f->best.value) {
            copy_place(f, trial.x, f->best.x);
            f->best.value = trial.value;
        }
    }
    ik_release(trial.handle);
    ik_release(search.tree);
}

/* A start that the subset cannot clearly improve on may be the better one, and is kept. */
static void climb_subset(ik_run *run, fit *f, const ik_gp_problem *subset) {
    ik_gp_search search = {.space = &f->space, .problem = subset, .rough = true};
    const ik_objective objective = ik_gp_objective(&search, subset_tolerance, SUBSET_ITERATIONS);
    ik_trial trial = ik_trial_new(run, f->space.count);
    if (!ik_ok(run))
        return;
    copy_place(f, f->best.x, trial.x);
    if (ik_trial_evaluate(run, &objective, &trial)) {
        const double to_beat = trial.value + 5 + 2 * (double)f->space.count;
        ik_maximize(run, &objective, &trial);
        if (trial.value > to_beat)
            copy_place(f, trial.x, f->best.x);
    }
    ik_release(trial.handle);
    ik_release(search.tree);
}

static void improve_start(ik_run *run, fit *f) {
    if (f->problem->tree->total_n < LEAST_FOR_SUBSET) {
        scan_lengthscales(run, f, f->problem);
        return;
    }
    const ik_mark mark = ik_scratch_mark(run);
    const ik_gp_problem subset = ik_gp_subset(run, f->problem, f->summary.residuals, SUBSET_SIZE);
    if (subset.tree && ik_ok(run)) {
        scan_lengthscales(run, f, &subset);
        climb_subset(run, f, &subset);
    }
    ik_release(subset.tree);
    ik_scratch_rewind(run, mark);
}

/* Where the start has no likelihood, the nugget is raised and the lengthscales are shortened. The
 * last attempt fails the call with its cause. */
static bool evaluate_start(ik_run *run, fit *f, ik_gp_search *search,
                           const ik_objective *objective) {
    const ik_gp_space *space = &f->space;
    for (int attempt = 1; ik_ok(run); attempt++) {
        search->strict = attempt == 8 || space->count == 0;
        if (ik_trial_evaluate(run, objective, &f->best))
            break;
        for (int64_t i = 0; i < space->count; i++) {
            const ik_gp_parameter *parameter = &space->list.at[space->chosen[i]];
            if (ik_is_nugget(parameter))
                f->best.x[i] = ik_lesser(f->best.x[i] + 5 * attempt, space->upper[i]);
            else if (parameter->id == IK_LENGTHSCALE || parameter->id == IK_RANGE)
                f->best.x[i] = ik_greater(f->best.x[i] - 0.5 * attempt, space->lower[i]);
        }
    }
    search->strict = false;
    return ik_ok(run);
}

/* Noise can stall a rough climb, which then goes on at the fine tolerance. */
static ik_ascent ascend(ik_run *run, fit *f, ik_gp_search *search, ik_objective objective) {
    const ik_ascent first = ik_maximize(run, &objective, &f->best);
    objective.max_iterations -= first.iterations;
    if (first.converged || !search->rough || objective.max_iterations == 0)
        return first;
    search->rough = false;
    if (!evaluate_start(run, f, search, &objective))
        return first;
    ik_ascent second = ik_maximize(run, &objective, &f->best);
    second.iterations += first.iterations;
    return second;
}

/* The best trial's own model may be rough, and is from before its amplitudes were scaled. It stands
 * in if the final one has no likelihood. */
static invaskit_gp *best_model(ik_run *run, fit *f, ik_gp_search *search,
                               const ik_objective *objective) {
    invaskit_gp *gp = f->best.handle;
    f->best.handle = NULL;
    if (!search->rough && f->best.value - gp->log_likelihood <= objective->tolerance / 4)
        return gp;
    search->values_only = true;
    search->rough = false;
    if (!ik_trial_evaluate(run, objective, &f->best))
        return gp;
    ik_release(gp);
    return ik_retain(f->best.handle);
}

static void warn_unconverged(ik_run *run, const ik_objective *objective, ik_ascent ascent) {
    ik_warn(run, INVASKIT_WARNING_NOT_CONVERGED,
            "the fit stopped after %" PRId64 " iterations while the log-likelihood could still "
            "rise by about %.2g; %s",
            ascent.iterations, ascent.remaining,
            ascent.iterations == objective->max_iterations
                ? "raise max_iterations"
                : "no step found it: lower tolerance, raise fit_tolerance or nugget_lower, or "
                  "bound the parameters");
}

static invaskit_gp *climb(ik_run *run, fit *f) {
    const invaskit_options *options = f->problem->options;
    const bool moves = f->space.count > 0;
    ik_gp_search search = {&f->space, f->problem, .values_only = !moves,
                           .rough = moves && !ik_option_is_set(options, IK_OPT_TOLERANCE)};
    const ik_objective objective =
        ik_gp_objective(&search, ik_option_real(options, IK_OPT_FIT_TOLERANCE),
                        ik_option_int(options, IK_OPT_MAX_ITERATIONS));
    ik_ascent ascent = {0};
    if (moves && objective.max_iterations > 0)
        improve_start(run, f);
    if (evaluate_start(run, f, &search, &objective))
        ascent = ascend(run, f, &search, objective);
    invaskit_gp *gp = ik_ok(run) ? best_model(run, f, &search, &objective) : NULL;
    if (gp) {
        ik_report_set(&gp->report, "iterations", (double)ascent.iterations);
        ik_report_set(&gp->report, "evaluations", (double)search.evaluations);
        ik_report_set(&gp->report, "converged", ascent.converged);
    }
    if (!ascent.converged && ik_ok(run))
        warn_unconverged(run, &objective, ascent);
    ik_release(f->best.handle);
    ik_release(search.tree);
    return gp;
}

invaskit_gp *ik_gp_fit(ik_run *run, const ik_gp_problem *problem, const invaskit_kernel *kernel,
                       double nugget) {
    fit f = {problem, .space = {.kernel = kernel}};
    invaskit_gp *gp = NULL;
    ik_phase(run, "fit", 1);
    if (ik_require_same(run, "kernel", ik_kernel_fingerprint(kernel)) &&
        ik_gp_parameters_create(run, kernel, nugget, &f.space.list) &&
        ik_gp_summarize(run, problem, &f.summary) && define_space(run, &f))
        gp = climb(run, &f);
    ik_gp_parameters_clear(&f.space.list);
    if (ik_ok(run))
        return gp;
    ik_release(gp);
    return NULL;
}
