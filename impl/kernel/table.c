#include "kernel/table.h"

#include <math.h>

#include "parallel/team.h"

enum { PER_OCTAVE = 1 << IK_TABLE_BITS, LEAST_OCTAVE = -1020, GREATEST_OCTAVE = 333 };

static const double log_underflow = -750;
static const double log_negligible = -42;

typedef struct function {
    double (*logarithm)(const struct function *function, double q);
    double order;
    bool slope;
    double log_normaliser;
    int first_octave;
    double *coefficients;
} function;

/* log of the integral of exp(a u - b (e^u - 1) - c e^-u) du. The integrand is log-concave and falls
 * doubly exponentially, so the trapezoidal rule converges geometrically. */
static double log_integral(double a, double b, double c) {
    const double root = sqrt(a * a + 4 * b * c);
    const double peak = log(a > 0 ? (a + root) / (2 * b) : 2 * c / (root - a));
    const double rising = b * exp(peak);
    const double falling = c * exp(-peak);
    const double step = ik_lesser(0.22, 0.45 / sqrt(rising + falling));
    double sum = 1;
    double left = 0, right = 0; /* the exponents at the peak -+ v */
    for (int k = 1; left > log_negligible || right > log_negligible; k++) {
        const double v = k * step, up = expm1(v), down = -up / (1 + up);
        if (left > log_negligible)
            sum += exp(left = -a * v - rising * down - falling * up);
        if (right > log_negligible)
            sum += exp(right = a * v - rising * up - falling * down);
    }
    return a * peak - b * expm1(peak) - falling + log(step * sum);
}

/* The Matern function is the mean of exp(-q / 4t) for t ~ Gamma(nu); here t = nu e^u. */
static double log_matern(const function *f, double q) {
    const double nu = f->order;
    if (nu < 0.4 && q < 1e-30) { /* the integrand is wide here, and two terms of the series do */
        const double dip = tgamma(1 - nu) / tgamma(1 + nu) * pow(q / 4, nu);
        return f->slope ? log(2 * nu * dip) : log1p(-dip);
    }
    const double c = q / (4 * nu);
    return (f->slope ? log(2 * c) + log_integral(nu - 1, nu, c) : log_integral(nu, nu, c)) -
           f->log_normaliser;
}

static double log_power(const function *f, double q) {
    return f->slope ? log(2 * f->order * q) - (f->order + 1) * log1p(q) : -f->order * log1p(q);
}

/* Interpolates at the Chebyshev points, then expands sum c_k T_k(t) into powers of t. */
static void fit_interval(ik_run *run, int64_t interval, void *data) {
    enum { N = IK_TABLE_TERMS };
    const function *f = data;
    const double width = ldexp(1.0 / PER_OCTAVE, f->first_octave + (int)(interval / PER_OCTAVE));
    const double middle = width * ((double)(PER_OCTAVE + interval % PER_OCTAVE) + 0.5);
    double *powers = f->coefficients + interval * N;
    double nodes[N];
    double values[N];
    (void)run;
    for (int j = 0; j < N; j++) {
        nodes[j] = cos(M_PI * (j + 0.5) / N);
        values[j] = f->logarithm(f, middle + nodes[j] * width / 2);
    }
    double chebyshev[N + 1][N + 1] = {{1}, {0, 1}};
    powers[0] = values[N / 2];
    for (int k = 0; k < N; k++) {
        double weight = 0;
        for (int j = 0; j < N; j++)
            weight += (values[j] - values[N / 2]) * cos(M_PI * k * (j + 0.5) / N) * (k ? 2 : 1) / N;
        for (int power = 0; power <= k; power++)
            powers[power] += weight * chebyshev[k][power];
        for (int power = 0; k > 0 && power <= k + 1; power++)
            chebyshev[k + 1][power] =
                (power ? 2 * chebyshev[k][power - 1] : 0) - chebyshev[k - 1][power];
    }
}

static bool tabulate(ik_run *run, function f, ik_table *table) {
    int last_octave = 0;
    while (last_octave < GREATEST_OCTAVE && f.logarithm(&f, ldexp(1, last_octave)) > log_underflow)
        last_octave++;
    const int64_t intervals = (int64_t)(last_octave + 1 - f.first_octave) * PER_OCTAVE;
    f.coefficients = ik_alloc_zero(run, intervals * IK_TABLE_TERMS, sizeof(double));
    *table = (ik_table){ldexp(1, f.first_octave), ldexp(1, last_octave), !f.slope, f.coefficients};
    return ik_parallel_for(run, intervals, fit_interval, &f);
}

/* Near 0, 1 - f is of the order of q^min(nu, 1), and is dropped once that is below rounding. */
bool ik_table_matern(ik_run *run, double nu, bool slope, ik_table *table) {
    const int first_octave = (int)ik_greater(LEAST_OCTAVE, -60 / ik_lesser(nu, 1));
    /* Below nu = 1 the integrand of the normaliser is wide, and Gamma(nu) e^nu / nu^nu is benign.
     */
    const double log_normaliser =
        nu < 1 ? log(tgamma(nu)) + nu - nu * log(nu) : log_integral(nu, nu, 0);
    return tabulate(run, (function){log_matern, nu, slope, log_normaliser, first_octave, NULL},
                    table);
}

bool ik_table_power(ik_run *run, double alpha, bool slope, ik_table *table) {
    const int first_octave = -56 - ilogb(ik_greater(alpha, 1));
    return tabulate(run, (function){log_power, alpha, slope, 0, first_octave, NULL}, table);
}
