/* Reads one finite decimal number, as programs and spreadsheets write it. */
#ifndef EXAMPLE_NUMBER_H
#define EXAMPLE_NUMBER_H

#include "text.h"

typedef struct {
    double value;
    char decimal;   /* the decimal mark that the spelling implies: '.', ',' or 0 for neither */
    bool ambiguous; /* like 1,234: the mark, read as decimal, might also group thousands */
} number;

/* True if the whole span is a number. With `decimal` '.' or ',', the other mark may only group
 * thousands; with 0 the spelling decides. Assumes the "C" locale. */
bool number_parse(span piece, char decimal, number *parsed);

/* The same for C's own spelling, without groups or decimal commas. */
bool number_parse_plain(span piece, double *value);

#endif
