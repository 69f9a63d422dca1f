/* Reads a grid of geoid heights in NOAA's .gtx format. */
#ifndef EXAMPLE_GEOID_H
#define EXAMPLE_GEOID_H

#include "table.h"

/* EGM96 (NASA and NIMA) every 15 minutes of arc, from Debian's proj-data: 1,038,240 nodes. */
#define GEOID_PATH "/usr/share/proj/egm96_15.gtx"

/* One row a node, from the south-west: longitude and latitude in degrees, height in metres. Nodes
 * without a height are left out. A failure leaves the table empty. */
bool geoid_parse(const char *bytes, size_t size, table *data, failure *why);

/* The same from a file. */
bool geoid_read(const char *path, table *data, failure *why);

#endif
