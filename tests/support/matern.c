#include "matern.h"

#include <math.h>
#include <stdbool.h>
#include <string.h>

/* M(z) Gamma(nu) is the integral of exp(f(u)) over the real line. */
static long double exponent(long double nu, long double z, long double u) {
    long double s = expl(u);
    return nu * u - s - z * z / (4 * s);
}

/* The trapezoid rule, outward from the peak of f. It converges geometrically in the step. */
static long double log_matern(long double nu, long double z) {
    long double curvature = hypotl(nu, z);
    long double peak = logl((nu + curvature) / 2);
    long double step = fminl(0.15L, 0.4L / sqrtl(curvature));
    long double top = exponent(nu, z, peak);
    long double sum = 1;
    for (int direction = -1; direction <= 1; direction += 2) {
        long double term = 1;
        for (int k = direction; term > 1e-22L; k += direction) {
            term = expl(exponent(nu, z, peak + k * step) - top);
            sum += term;
        }
    }
    int sign = 0;
    return top + logl(sum * step) - lgammal_r(nu, &sign);
}

double matern_by_quadrature(double nu, double z) {
    if (z > 1e4 + 10 * nu)
        return 0;
    return z == 0 ? 1 : (double)expl(log_matern(nu, z));
}

enum { NODES = 22, LOWEST_OCTAVE = -60, OCTAVES = 74, CACHED_ORDERS = 4 };

/* Chebyshev series of log M on each octave of z, made when first needed. */
typedef struct {
    double nu;
    bool ready[OCTAVES];
    double series[OCTAVES][NODES];
} order_table;

static order_table *table_of(double nu) {
    static _Thread_local order_table tables[CACHED_ORDERS];
    static _Thread_local unsigned replaced;
    for (int i = 0; i < CACHED_ORDERS; i++)
        if (tables[i].nu == nu)
            return &tables[i];
    order_table *table = &tables[replaced++ % CACHED_ORDERS];
    table->nu = nu;
    memset(table->ready, 0, sizeof table->ready);
    return table;
}

/* On [2^(octave - 1), 2^octave]. */
static void fit_series(double nu, int octave, double *series) {
    long double values[NODES];
    for (int j = 0; j < NODES; j++)
        values[j] = log_matern(nu, ldexpl(3 + cosl(M_PIl * (j + 0.5L) / NODES), octave - 2));
    for (int k = 0; k < NODES; k++) {
        long double sum = 0;
        for (int j = 0; j < NODES; j++)
            sum += values[j] * cosl(M_PIl * k * (j + 0.5L) / NODES);
        series[k] = (double)(sum * (k ? 2 : 1) / NODES);
    }
}

double matern_correlation(double nu, double z) {
    int octave = 0;
    double t = 4 * frexp(z, &octave) - 3;
    int slot = octave - LOWEST_OCTAVE;
    if (z == 0 || isinf(z) || slot < 0 || slot >= OCTAVES)
        return matern_by_quadrature(nu, z);
    order_table *table = table_of(nu);
    double *series = table->series[slot];
    if (!table->ready[slot])
        fit_series(nu, octave, series);
    table->ready[slot] = true;
    double next = 0;
    double after = 0;
    for (int k = NODES - 1; k > 0; k--) {
        double current = 2 * t * next + (series[k] - after);
        after = next;
        next = current;
    }
    return exp(series[0] + t * next - after);
}
