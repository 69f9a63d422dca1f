/* Reads a table of numbers as people save it. docs/example-program.md lists the accepted forms.
 * What could be read in two ways is an error that names the line, the column and the cure. */
#ifndef EXAMPLE_TABLE_H
#define EXAMPLE_TABLE_H

#include <stdint.h>

#include "text.h"

/* The features of each point, then its target. */
typedef struct {
    int64_t rows, columns;
    double *values;     /* values[row * columns + column], all finite */
    excerpt *names;     /* of the columns, or NULL */
    int64_t first_line; /* of the numbers in the text, or 0 */
    bool row_labels;    /* a first column of row labels was left out */
} table;

/* Zero or NULL leaves a choice to the reader. A column is a name, in any case, or a number from 1.
 * Columns that are not chosen may hold anything. */
typedef struct {
    char separator;       /* ' ' stands for any run of blanks */
    char decimal;         /* '.' or ',' */
    int64_t first_line;   /* where the numbers start */
    const char *target;   /* the last column by default */
    const char *features; /* such as "lon,lat" or "1-3,7"; all the others by default */
} table_settings;

/* Reads the text of text_decode. `settings` may be NULL. A failure leaves the table empty. */
bool table_parse(const char *text, const table_settings *settings, table *data, failure *why);

/* The same from a file, which may be gzipped, or from standard input for "-". */
bool table_read(const char *path, const table_settings *settings, table *data, failure *why);

/* Makes a table of zeros without names. */
bool table_create(int64_t rows, int64_t columns, table *data, failure *why);

void table_free(table *data);

#endif
