#include "number.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { LONGEST = 400 }; /* printf's %f of the largest double has 316 characters */

/* Copies a number from `rest` to `plain`, in strtod's spelling. */
typedef struct {
    span rest;
    char *plain;
} scanner;

static bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

static bool skip(scanner *scan, const char *mark) {
    const size_t length = strlen(mark);
    if ((size_t)(scan->rest.end - scan->rest.begin) < length ||
        memcmp(scan->rest.begin, mark, length) != 0)
        return false;
    scan->rest.begin += length;
    return true;
}

static int copy_digits(scanner *scan) {
    int count = 0;
    for (; scan->rest.begin < scan->rest.end && is_digit(*scan->rest.begin); count++)
        *scan->plain++ = *scan->rest.begin++;
    return count;
}

static void copy_sign(scanner *scan) {
    if (skip(scan, "-") || skip(scan, "\u2212"))
        *scan->plain++ = '-';
    else
        skip(scan, "+");
}

/* Copies groups of three digits behind one kind of mark. False if a group has another length. */
static bool copy_groups(scanner *scan, char decimal) {
    const char *const marks[] = {
        decimal == ',' ? "." : ",", " ", "'", "\u00A0", "\u202F", "\u2019"};
    for (size_t i = 0; i < sizeof marks / sizeof *marks; i++) {
        int groups = 0;
        for (; skip(scan, marks[i]); groups++)
            if (copy_digits(scan) != 3)
                return false;
        if (groups > 0)
            break;
    }
    return true;
}

/* Fortran writes D for E. */
static bool copy_exponent(scanner *scan) {
    if (!skip(scan, "e") && !skip(scan, "E") && !skip(scan, "d") && !skip(scan, "D"))
        return true;
    *scan->plain++ = 'e';
    copy_sign(scan);
    return copy_digits(scan) > 0;
}

/* The last mark is the decimal one, unless it is repeated and so groups thousands. */
static char implied_decimal(span piece) {
    char last = 0;
    bool repeated = false;
    for (const char *c = piece.begin; c < piece.end; c++)
        if (*c == '.' || *c == ',') {
            repeated = *c == last;
            last = *c;
        }
    if (repeated)
        return last == '.' ? ',' : '.';
    return last;
}

/* Up to 15 digits are exact in a double. Most cells of wide tables are like that. */
static bool parse_small_integer(span piece, double *value) {
    if (piece.begin == piece.end || piece.end - piece.begin > 15)
        return false;
    *value = 0;
    for (const char *c = piece.begin; c < piece.end; c++) {
        if (!is_digit(*c))
            return false;
        *value = 10 * *value + (*c - '0');
    }
    return true;
}

static bool parse(span piece, char decimal, bool grouped, number *parsed) {
    char plain[LONGEST + 1];
    if (piece.end - piece.begin > LONGEST)
        return false;
    scanner scan = {piece, plain};
    copy_sign(&scan);
    const char *lead = scan.rest.begin;
    const int whole = copy_digits(&scan);
    const bool may_lead_groups = grouped && whole >= 1 && whole <= 3 && *lead != '0';
    if (may_lead_groups && !copy_groups(&scan, decimal))
        return false;
    int fraction = 0;
    if (skip(&scan, decimal == ',' ? "," : ".")) {
        *scan.plain++ = '.';
        fraction = copy_digits(&scan);
        if (decimal == ',' && fraction == 0)
            return false;
    }
    if (whole + fraction == 0 || !copy_exponent(&scan) || scan.rest.begin != piece.end)
        return false;
    *scan.plain = '\0';
    parsed->value = strtod(plain, NULL);
    parsed->ambiguous = may_lead_groups && fraction == 3 && piece.end - lead == whole + 4;
    return isfinite(parsed->value);
}

bool number_parse(span piece, char decimal, number *parsed) {
    *parsed = (number){0};
    if (parse_small_integer(piece, &parsed->value))
        return true;
    parsed->decimal = decimal;
    if (!decimal)
        parsed->decimal = implied_decimal(piece);
    const bool ok = parse(piece, parsed->decimal, true, parsed);
    parsed->ambiguous = parsed->ambiguous && !decimal;
    return ok;
}

bool number_parse_plain(span piece, double *value) {
    number parsed = {0};
    const bool ok = parse_small_integer(piece, &parsed.value) || parse(piece, '.', false, &parsed);
    *value = parsed.value;
    return ok;
}
