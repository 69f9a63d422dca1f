#include "columns.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static void read_names(const layout *found, column_choice *choice) {
    cursor position = found->header;
    position.row_ended = !position.at;
    for (int64_t column = 0; column < choice->width; column++) {
        const bool named = !position.row_ended && !(column == 0 && found->header_short);
        static const char nothing[] = "";
        choice->names[column] = named ? cell_next(&position).content : (span){nothing, nothing};
        choice->slots[column] = -1;
    }
}

/* How many columns have this name, and the last of them. */
static int64_t count_named(const column_choice *choice, span name, int64_t *column) {
    const ptrdiff_t length = name.end - name.begin;
    int64_t count = 0;
    for (int64_t i = 0; i < choice->width && length > 0; i++)
        if (choice->names[i].end - choice->names[i].begin == length &&
            strncasecmp(choice->names[i].begin, name.begin, (size_t)length) == 0) {
            *column = i;
            count++;
        }
    return count;
}

/* Resolves a name, "3" or "3-5" into columns from 0. */
static bool resolve(const column_choice *choice, span item, int64_t *first, int64_t *last,
                    failure *why) {
    const int64_t matches = count_named(choice, item, first);
    *last = *first;
    if (matches == 1)
        return true;
    if (matches > 1)
        return FAIL(why, "%" PRId64 " columns are named \"%s\": give a number", matches,
                    excerpt_of(item).text);
    char *end = NULL;
    const int64_t from = strtoll(item.begin, &end, 10);
    const int64_t to = end < item.end && *end == '-' ? strtoll(end + 1, &end, 10) : from;
    if (end != item.end || from < 1 || to < from || to > choice->width)
        return FAIL(why, "there is no column \"%s\": give %sa number from 1 to %" PRId64,
                    excerpt_of(item).text,
                    *choice->names[choice->width - 1].begin ? "a name from the header or " : "",
                    choice->width);
    *first = from - 1;
    *last = to - 1;
    return true;
}

static bool choose_listed(const char *list, int64_t target, column_choice *choice, failure *why) {
    for (;;) {
        list += strspn(list, " ");
        const span item = {list, list + strcspn(list, ",")};
        int64_t first = 0, last = 0;
        if (!resolve(choice, item, &first, &last, why))
            return false;
        for (int64_t column = first; column <= last; column++) {
            if (column == target || choice->slots[column] >= 0)
                return FAIL(why, "column %" PRId64 " is %s", column + 1,
                            column == target ? "both a feature and the target" : "chosen twice");
            choice->slots[column] = choice->chosen++;
        }
        if (!*item.end)
            return true;
        list = item.end + 1;
    }
}

static bool choose_target(const char *name, const column_choice *choice, int64_t *target,
                          failure *why) {
    int64_t last = *target = choice->width - 1;
    if (name && !resolve(choice, (span){name, name + strlen(name)}, target, &last, why))
        return false;
    return last == *target || FAIL(why, "the target is one column, not \"%s\"", name);
}

bool columns_choose(const layout *found, const table_settings *settings, column_choice *choice,
                    failure *why) {
    *choice = (column_choice){.names = calloc((size_t)found->width, sizeof *choice->names),
                              .slots = calloc((size_t)found->width, sizeof *choice->slots),
                              .width = found->width};
    if (!choice->names || !choice->slots)
        return FAIL(why, "out of memory for %" PRId64 " columns", found->width);
    read_names(found, choice);
    int64_t target = 0;
    if (!choose_target(settings->target, choice, &target, why))
        return false;
    if (settings->features && !choose_listed(settings->features, target, choice, why))
        return false;
    for (int64_t column = found->row_labels; column < choice->width; column++)
        if (!settings->features && column != target)
            choice->slots[column] = choice->chosen++;
    if (choice->chosen == 0)
        return FAIL(why, "line %" PRId64 " has one column of data: a feature and a target take two",
                    found->data.line);
    choice->slots[target] = choice->chosen++;
    return true;
}

void columns_free(column_choice *choice) {
    free(choice->names);
    free(choice->slots);
}
