/* Reads LIBSVM's sparse format, "label index:value index:value ...", into a dense table. */
#ifndef EXAMPLE_LIBSVM_H
#define EXAMPLE_LIBSVM_H

#include "table.h"

/* Whether the text of text_decode is in this format. */
bool libsvm_detect(const char *text);

/* The label becomes the last column. Indices rise along a line and count from 1, or from 0 if some
 * line has index 0. A table above `max_bytes` is refused. A failure leaves the table empty. */
bool libsvm_parse(const char *text, double max_bytes, table *data, failure *why);

#endif
