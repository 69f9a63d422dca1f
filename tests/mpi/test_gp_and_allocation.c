/* Gaussian processes over MPI: against dense formulas, and with one rank at fault. */
#include "allocator.h"
#include "check.h"
#include "gp_calls.h"
#include "mpi_rows.h"

static void check_gradient(const gp_case *c, const gp_answers *exact, const invaskit_gp *gp) {
    double computed[GP_MOST_PARAMETERS], gradient[GP_MOST_PARAMETERS], traces[GP_MOST_PARAMETERS];
    MUST(invaskit_gp_gradient(gp, computed));
    for (int i = dense_gradient(c, exact, gradient, traces) - 1; i >= 0; i--) {
        CHECK_NEAR(computed[i], gradient[i], 1e-3 * fabs(traces[i]));
        CHECK(same_on_all(MPI_COMM_WORLD, computed[i]));
    }
}

static void check_rows(const gp_case *c, const gp_answers *exact, const invaskit_gp *gp,
                       share mine) {
    double *out = until_test_ends(new_doubles(2 * mine.count));
    double freedom = 0;
    MUST(invaskit_gp_residuals(gp, out));
    MUST(invaskit_gp_leave_one_out(gp, NULL, mine.count ? out + mine.count : NULL, &freedom));
    CHECK(same_on_all(mine.comm, freedom));
    for (int64_t i = 0, row = mine.first; i < mine.count; i++, row++) {
        out[i] -= c->nugget * (c->noise ? c->noise[row] : 1) * exact->alpha[row];
        out[mine.count + i] = out[mine.count + i] * exact->precision[row * (c->n + 1)] - 1;
    }
    CHECK_AT_MOST(largest_magnitude(2 * mine.count, out), 1e-3);
}

/* Takes over the case. */
static void check_shares(gp_case c) {
    invaskit_context *context = make_mpi_context(MPI_COMM_WORLD, "threads=1");
    gp_answers exact = gp_answers_of(&c);
    for (share_kind kind = 0; kind < SHARE_KINDS; kind++) {
        describe_case("%s shares of %d", share_name(kind), (int)c.n);
        const share mine = share_of(MPI_COMM_WORLD, kind, c.n);
        invaskit_gp *gp = make_gp(context, &c, mine.first, mine.count, "leaf_size=32");
        CHECK_NEAR(gp_result(gp, "log_likelihood"), exact.log_likelihood, 0.01);
        CHECK(same_on_all(MPI_COMM_WORLD, gp_result(gp, "log_likelihood")));
        CHECK_EQUAL(gp_result(gp, "n"), mine.count);
        check_gradient(&c, &exact, gp);
        check_rows(&c, &exact, gp, mine);
        invaskit_gp_destroy(gp);
    }
    gp_answers_free(&exact);
    gp_case_free(&c);
    invaskit_context_destroy(context);
}

static gp_case case_of(const char *kernel, int64_t n, int64_t p, double nugget, double *noise) {
    return gp_case_draw(parse_kernel("%s", kernel), n, 2, new_points(POINTS_UNIFORM, n, 2, 3), p,
                        nugget, noise);
}

TEST(likelihood_gradient_and_residuals) {
    gp_case c = case_of("gaussian lengthscale=0.1,0.6", 350, 2, 1, new_uniforms(350, 0.01, 0.1, 1));
    c.restricted = true;
    check_shares(c);
    check_shares(case_of("exponential lengthscale=0.3", 400, 0, 0.05, NULL));
    check_shares(case_of("matern", 3, 1, 1, new_uniforms(3, 0.1, 1, 1)));
}

static double fitted_likelihood(MPI_Comm comm, const gp_case *c, share_kind kind) {
    const share mine = share_of(comm, kind, c->n);
    invaskit_context *context = make_mpi_context(comm, "threads=1");
    invaskit_kernel *kernel = NULL;
    invaskit_gp *gp = NULL;
    MUST(invaskit_kernel_create("exponential", &kernel));
    CHECK_OK(MUST(fit_gp(context, c, mine.first, mine.count, kernel, false, "leaf_size=32", &gp)));
    CHECK(same_on_all(comm, gp_parameter(gp, "lengthscale")));
    const double value = gp_result(gp, "log_likelihood");
    invaskit_gp_destroy(gp);
    invaskit_kernel_destroy(kernel);
    invaskit_context_destroy(context);
    return value;
}

TEST(a_fit_passes_the_true_parameters) {
    gp_case c = case_of("exponential variance=3 lengthscale=0.2", 250, 1, 0.1, NULL);
    const double value = fitted_likelihood(MPI_COMM_WORLD, &c, SHARES_EMPTY);
    CHECK_AT_LEAST(value, dense_log_likelihood(&c));
    CHECK_NEAR(value, fitted_likelihood(MPI_COMM_SELF, &c, SHARES_EVEN), 0.03);
    gp_case_free(&c);
}

TEST(a_large_fit_is_the_same_however_the_rows_are_shared) {
    const int64_t n = 10500;
    gp_case c = {parse_kernel("exponential"),
                 n,
                 1,
                 0,
                 new_points(POINTS_UNIFORM, n, 1, 1),
                 new_doubles(0),
                 new_normals(n, 2),
                 NULL,
                 0,
                 false};
    for (int64_t i = 0; i < n; i++)
        c.y[i] += sin(40 * c.points[i]);
    CHECK_NEAR(fitted_likelihood(MPI_COMM_WORLD, &c, SHARES_UNEVEN),
               fitted_likelihood(MPI_COMM_WORLD, &c, SHARES_EMPTY), 0.03);
    gp_case_free(&c);
}

static void check_all_refuse(const gp_stage *stage, gp_call call, invaskit_status status,
                             const char *word) {
    const outcome result = make_gp_call(stage, call);
    CHECK_MESSAGE(result.status, status, word);
    CHECK(result.untouched);
}

static void check_disagreements(const gp_stage *stage, bool at_fault) {
    const invaskit_status refused = INVASKIT_ERROR_ARGUMENT;
    gp_stage odd = *stage;
    odd.p -= at_fault;
    check_all_refuse(&odd, GP_CREATE, refused, "p ");
    odd = *stage;
    odd.count -= at_fault;
    check_all_refuse(&odd, GP_FIT, refused, "count");
    odd.values[0] += at_fault;
    check_all_refuse(&odd, GP_UPDATE, refused, "kernel");
    odd.values[4] += at_fault;
    check_all_refuse(&odd, GP_UPDATE, refused, "nugget");
    MUST(invaskit_kernel_fix(stage->s.kernel, "variance", at_fault));
    check_all_refuse(stage, GP_FIT, refused, "fixed");
    MUST(invaskit_kernel_fix(stage->s.kernel, "variance", 0));
}

TEST(one_rank_at_fault) {
    const bool at_fault = rank_in(MPI_COMM_WORLD) == size_of(MPI_COMM_WORLD) / 2;
    const share mine = share_of(MPI_COMM_WORLD, SHARES_EVEN, 70);
    invaskit_context *context = make_mpi_context(MPI_COMM_WORLD, "threads=1");
    gp_stage stage = gp_stage_open(context, mine.total, mine.first, mine.count);
    if (size_of(MPI_COMM_WORLD) > 1)
        check_disagreements(&stage, at_fault);
    const int64_t live = allocator_live_blocks();
    for (gp_call call = 0; call < GP_CALLS; call++) {
        const int64_t before = allocator_calls();
        MUST(make_gp_call(&stage, call).status);
        const int64_t calls =
            (int64_t)max_over(mine.comm, at_fault * (double)(allocator_calls() - before));
        for (int64_t done = 0; done < calls; done += long_run() ? 1 : 1 + calls / 12) {
            describe_case("call %d, allocation %d of %d", call, (int)done, (int)calls);
            if (at_fault)
                allocator_fail_after(done);
            check_all_refuse(&stage, call, INVASKIT_ERROR_MEMORY, "memory");
            CHECK(allocator_disarm() == at_fault);
            CHECK_EQUAL(allocator_live_blocks(), live);
        }
    }
    gp_stage_close(&stage);
    invaskit_context_destroy(context);
}
