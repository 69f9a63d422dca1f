/* The Matern correlation M(z) = 2^(1 - nu) z^nu K_nu(z) / Gamma(nu), without a Bessel routine. */
#ifndef SUPPORT_MATERN_H
#define SUPPORT_MATERN_H

/* By quadrature in long double: some tens of microseconds. */
double matern_by_quadrature(double nu, double z);

/* By interpolating that quadrature: as good to 1e-14, and fast while nu takes few values. */
double matern_correlation(double nu, double z);

#endif
