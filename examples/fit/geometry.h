/* Scales of the features, and distances between points. */
#ifndef FIT_GEOMETRY_H
#define FIT_GEOMETRY_H

#include "problem.h"

/* That the first two features can be longitude and latitude. */
bool check_sphere(const table *data, failure *why);

/* Scales all rows by statistics of the training rows. On the sphere the angles stay, and a further
 * feature gets the spread of the locations in km. */
void scale_features(const arguments *given, problem *job);

/* The distance within which a tenth of the pairs of distinct training points lie. */
double typical_distance(const problem *job, bool sphere);

#endif
