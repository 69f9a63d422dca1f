/* The rule throughout: a row is passed over only if it cannot be a damaged row of numbers. */
#include "layout.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "number.h"

enum { SURVEYED_ROWS = 400 };

typedef struct {
    cursor start;
    int64_t width; /* up to the last cell that is not empty */
    int64_t numbers, spoilt, words;
    bool remark;
    bool missplit;  /* at blanks, with a comma or semicolon left in a cell that is no number */
    bool counts_up; /* 0, 1, 2, ...: what pandas calls columns that have no names */
} row_summary;

typedef struct {
    row_summary rows[SURVEYED_ROWS]; /* the first that are not blank */
    int count;
} survey;

/* Whether a cell that is no number stands in for one: "NA", "#DIV/0!", "12 kg". */
static bool is_spoilt_number(span content) {
    static const char *const missing[] = {"NA",  "N/A", "n/a",  "NaN",  "nan",  "NAN", "Inf",
                                          "inf", "?",   "null", "NULL", "None", "-"};
    const size_t length = (size_t)(content.end - content.begin);
    for (size_t i = 0; i < sizeof missing / sizeof *missing; i++)
        if (strlen(missing[i]) == length && memcmp(content.begin, missing[i], length) == 0)
            return true;
    return strchr("0123456789+-.#$", *content.begin) != NULL;
}

static bool holds(cell item, char c) {
    return !item.quoted &&
           memchr(item.content.begin, c, (size_t)(item.content.end - item.content.begin));
}

static void tally(row_summary *row, cell item, int64_t column) {
    number parsed;
    /* "1,5 234,5" is two numbers with decimal commas, never three with a group of thousands. */
    const bool split = row->start.separator == ',' && holds(item, ' ');
    const bool numeric = !split && number_parse(item.content, 0, &parsed);
    if (numeric)
        row->numbers++;
    else if (is_spoilt_number(item.content))
        row->spoilt++;
    else
        row->words++;
    if (!numeric && row->start.separator == ' ' && (holds(item, ',') || holds(item, ';')))
        row->missplit = true;
    row->counts_up = row->counts_up && numeric && !parsed.decimal && parsed.value == (double)column;
    row->width = column + 1;
}

static row_summary summarize_cells(cursor *position) {
    row_summary row = {.start = *position, .counts_up = true};
    int64_t column = 0;
    do {
        const cell item = cell_next(position);
        if (!cell_is_empty(item))
            tally(&row, item, column);
        column++;
    } while (!position->row_ended);
    return row;
}

/* A remark has no data, but may be a header: NumPy writes "# x y z". */
static row_summary summarize_row(cursor *position) {
    if (!cursor_at_remark(position))
        return summarize_cells(position);
    cursor inside = *position;
    inside.at++;
    cursor_skip_line(position);
    row_summary row = summarize_cells(&inside);
    row.remark = true;
    row.words += row.numbers + row.spoilt;
    row.numbers = row.spoilt = 0;
    return row;
}

static void take_survey(cursor position, survey *seen) {
    seen->count = 0;
    while (*position.at && seen->count < SURVEYED_ROWS) {
        const row_summary row = summarize_row(&position);
        if (row.width == 0)
            continue;
        /* However long the remarks at the top, only the last can be the header. */
        if (row.remark && seen->count > 0 && seen->rows[seen->count - 1].remark)
            seen->count--;
        seen->rows[seen->count++] = row;
    }
}

/* Sums the share of numbers over the rows that the separator splits. */
static double separator_score(const survey *seen) {
    double score = 0;
    for (const row_summary *row = seen->rows; row < seen->rows + seen->count; row++)
        if (row->width >= 2 && !row->missplit)
            score += ((double)row->numbers + 0.01 * (double)row->spoilt) /
                     (double)(row->numbers + row->spoilt + row->words);
    return score;
}

/* The most deliberate separator that does nearly as well as the best: commas may be decimal, and
 * blanks would hide an empty cell. */
static char choose_separator(cursor position, survey *scratch) {
    static const char candidates[] = "\t;|, ";
    double scores[sizeof candidates], best = 0;
    for (int i = 0; candidates[i]; i++) {
        position.separator = candidates[i];
        take_survey(position, scratch);
        scores[i] = separator_score(scratch);
        best = scores[i] > best ? scores[i] : best;
    }
    for (int i = 0; candidates[i]; i++)
        if (best > 0 && scores[i] >= 0.7 * best)
            return candidates[i];
    return ',';
}

static bool may_be_data(const row_summary *row) {
    return row->numbers > 0 || row->spoilt >= row->words;
}

/* The first row of the commonest shape among those that may be data, or -1. */
static int typical_row(const survey *seen) {
    int typical = -1;
    int64_t most = 0;
    for (int i = 0; i < seen->count; i++) {
        const row_summary *row = &seen->rows[i];
        int64_t votes = 0;
        for (const row_summary *other = row; other < seen->rows + seen->count; other++)
            if (may_be_data(other) && other->width == row->width && other->numbers == row->numbers)
                votes += row->numbers + 1;
        if (may_be_data(row) && votes > most) {
            most = votes;
            typical = i;
        }
    }
    return typical;
}

/* Such as "Survey 2024" or "Rows,100": it opens with a word and has the wrong width. */
static bool is_title(const row_summary *row, const row_summary *typical) {
    cursor position = row->start;
    const cell first = cell_next(&position);
    return row->width != typical->width && row->words >= row->numbers + row->spoilt &&
           typical->words == 0 && !cell_is_empty(first) && !is_spoilt_number(first.content);
}

/* The first row of numbers alone, or typical row, and all just above it that may be damaged data.
 */
static int first_data_row(const survey *seen, int typical) {
    int first = 0;
    while (first < typical &&
           (seen->rows[first].numbers < 2 || seen->rows[first].numbers < seen->rows[first].width))
        first++;
    for (int i = first - 1; i >= 0; i--) {
        const row_summary *row = &seen->rows[i];
        if (row->remark)
            continue;
        if (!may_be_data(row) || is_title(row, &seen->rows[typical]))
            break;
        first = i;
    }
    return first;
}

/* Of the names and a row of units below them, or of groups above, the names are the fullest. */
static const row_summary *header_row(const survey *seen, int first, int64_t width) {
    const row_summary *header = &seen->rows[first - 1];
    for (int i = first - 2; i >= 0 && header->start.separator != ' '; i--) {
        const row_summary *row = &seen->rows[i];
        if (row->remark || row->width != width || row->numbers > 0 || row->words < header->words)
            break;
        header = row;
    }
    return header;
}

/* R's write.table puts quoted row names under a header that has no cell for them. */
static bool has_quoted_row_label(cursor position) {
    return cell_next(&position).quoted && !position.row_ended && !cell_next(&position).quoted;
}

static void use_header(const row_summary *header, layout *found) {
    cursor position = header->start;
    found->header = header->start;
    found->row_labels = found->header_short || cell_is_empty(cell_next(&position));
}

/* A line of another width is a title if that is plain, and else a sign of a misread. */
static bool find_header(const survey *seen, int first, layout *found, failure *why) {
    const row_summary *header = header_row(seen, first, found->width);
    const bool blanks = header->start.separator == ' ';
    found->header_short =
        !header->remark && header->width == found->width - 1 && has_quoted_row_label(found->data);
    if (header->width == found->width || found->header_short) {
        use_header(header, found);
        return true;
    }
    if (header->remark || header->width == 1 || header->numbers > 0 || blanks)
        return true;
    if (header->width > found->width) { /* the cells under its last names are missing */
        found->width = header->width;
        use_header(header, found);
        return true;
    }
    return FAIL(why,
                "line %" PRId64 ", column %" PRId64 ": no name for this column on line %" PRId64
                ". Put numbers that hold commas in quotes; if that line is a title, give "
                "--first-line %" PRId64,
                found->data.line, header->width + 1, header->start.line, found->data.line);
}

static bool refuse_numbered_columns(const survey *seen, failure *why) {
    const row_summary *top = &seen->rows[0];
    if (seen->count < 2 || !top->counts_up || top->numbers < 3)
        return true;
    return FAIL(why,
                "line %" PRId64 " counts 0, 1, 2: give --first-line %" PRId64
                " if it names the columns, or --first-line %" PRId64 " if it is data",
                top->start.line, seen->rows[1].start.line, top->start.line);
}

static bool infer_start(const survey *seen, int typical, layout *found, failure *why) {
    const int first = first_data_row(seen, typical);
    found->data = seen->rows[first].start;
    return first > 0 ? find_header(seen, first, found, why) : refuse_numbered_columns(seen, why);
}

/* With the start given, the line above it is the header if it has the table's width. */
static void accept_start(cursor start, cursor above, layout *found) {
    found->data = start;
    if (above.at == start.at)
        return;
    above.separator = start.separator;
    const row_summary header = summarize_row(&above);
    found->header_short = header.width == found->width - 1 && has_quoted_row_label(start);
    if (header.width == found->width || found->header_short)
        use_header(&header, found);
}

static bool find(const char *text, const table_settings *settings, survey *seen, layout *found,
                 failure *why) {
    cursor start = {.at = text, .line = 1, .separator = settings->separator}, above = start;
    while (*start.at && start.line < settings->first_line) {
        above = start;
        cursor_skip_line(&start);
    }
    if (!start.separator)
        start.separator = choose_separator(start, seen);
    take_survey(start, seen);
    if (seen->count == 0)
        return FAIL(why, "there is no data: the text is empty from line %" PRId64, start.line);
    const int typical = typical_row(seen);
    if (typical < 0)
        return FAIL(why, "there is no row of numbers in lines %" PRId64 " to %" PRId64, start.line,
                    seen->rows[seen->count - 1].start.line);
    found->width = seen->rows[typical].width;
    if (settings->first_line <= 0)
        return infer_start(seen, typical, found, why);
    accept_start(start, above, found);
    return true;
}

bool layout_find(const char *text, const table_settings *settings, layout *found, failure *why) {
    *found = (layout){0};
    survey *seen = malloc(sizeof *seen);
    const bool ok = seen ? find(text, settings, seen, found, why) : FAIL(why, "out of memory");
    free(seen);
    return ok;
}
