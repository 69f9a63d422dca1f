#include "arguments.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "number.h"

bool succeeded(invaskit_status status, failure *why) {
    return status >= 0 || FAIL(why, "%s", invaskit_last_error());
}

int64_t parse_list(const char *text, int64_t capacity, double *values) {
    for (int64_t count = 0; count < capacity;) {
        const char *end = text + strcspn(text, ",");
        if (!number_parse_plain((span){text, end}, &values[count++]))
            return 0;
        if (!*end)
            return count;
        text = end + 1;
    }
    return 0;
}

typedef struct {
    char name[64];
    const char *value; /* NULL if there is none */
    failure *why;
} flag;

static bool is(const flag *given, const char *name) {
    return strcmp(given->name, name) == 0;
}

static bool read_number(const flag *given, double lowest, double highest, double *value) {
    if (parse_list(given->value, 1, value) == 1 && *value >= lowest && *value <= highest)
        return true;
    return FAIL(given->why, "%s takes a number from %g to %g, not \"%s\"", given->name, lowest,
                highest, given->value);
}

static bool read_whole(const flag *given, double lowest, double *value) {
    return read_number(given, lowest, 1e15, value) &&
           (*value == floor(*value) ||
            FAIL(given->why, "%s takes a whole number, not %s", given->name, given->value));
}

/* The position of the value among words that are separated by ", ". */
static bool read_choice(const flag *given, const char *choices, int *position) {
    *position = 0;
    for (const char *word = choices; *word; ++*position) {
        const size_t length = strcspn(word, ",");
        if (strlen(given->value) == length && strncmp(word, given->value, length) == 0)
            return true;
        word += length + strspn(word + length, ", ");
    }
    return FAIL(given->why, "%s takes one of %s, not \"%s\"", given->name, choices, given->value);
}

static bool read_mark(const flag *given, const char *choices, const char *marks, char *mark) {
    int position = 0;
    if (!read_choice(given, choices, &position))
        return false;
    *mark = marks[position];
    return true;
}

/* For an unknown name, the library's message suggests the nearest. */
static bool set_option(invaskit_options *options, const flag *given) {
    const char *type = "string";
    for (int64_t i = 0; invaskit_option_info(i, "name"); i++)
        if (is(given, invaskit_option_info(i, "name")))
            type = invaskit_option_info(i, "type");
    double value = 0;
    if (strcmp(type, "real") == 0)
        return read_number(given, -INFINITY, INFINITY, &value) &&
               succeeded(invaskit_options_set_real(options, given->name, value), given->why);
    if (strcmp(type, "int") == 0)
        return read_whole(given, -1e15, &value) &&
               succeeded(invaskit_options_set_int(options, given->name, (int64_t)value),
                         given->why);
    return succeeded(invaskit_options_set_string(options, given->name, given->value), given->why);
}

static flag split_at_equals(const char *text, failure *why) {
    const size_t length = strcspn(text, "=");
    flag given = {.value = text[length] ? text + length + 1 : NULL, .why = why};
    snprintf(given.name, sizeof given.name, "%.*s", (int)length, text);
    return given;
}

static bool apply_switch(const flag *given, arguments *to) {
    if (is(given, "--help") || is(given, "-h"))
        to->help = true;
    else if (is(given, "--verbose"))
        to->verbose = true;
    else if (is(given, "--sphere"))
        to->sphere = true;
    else if (is(given, "--classify"))
        to->goal = TASK_CLASSIFY;
    else if (is(given, "--regress"))
        to->goal = TASK_REGRESS;
    else
        return false;
    return true;
}

static bool apply_text(const flag *given, arguments *to) {
    if (is(given, "--target"))
        to->reading.target = given->value;
    else if (is(given, "--features"))
        to->reading.features = given->value;
    else if (is(given, "--kernel"))
        to->family = given->value;
    else if (is(given, "--lengthscale"))
        to->lengthscale = given->value;
    else if (is(given, "--lambda") && strcmp(given->value, "auto") == 0)
        to->lambda = NAN;
    else
        return false;
    return true;
}

static bool apply_number(const flag *given, arguments *to) {
    const struct {
        const char *name;
        double *value, lowest, highest; /* a highest of 0 marks a whole number */
    } numbers[] = {
        {"--points", &to->points, 1, 0},
        {"--seed", &to->seed, 0, 0},
        {"--positive", &to->positive, -1e15, 0},
        {"--degree", &to->degree, 1, 0},
        {"--held-out", &to->held_out, 0, 0.9},
        {"--variance", &to->variance, 1e-100, 1e100},
        {"--smoothness", &to->smoothness, 0, INFINITY},
        {"--lambda", &to->lambda, 0, 1e100},
        {"--residual", &to->residual, 1e-15, 0.5},
    };
    for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++)
        if (is(given, numbers[i].name))
            return numbers[i].highest == 0 ? read_whole(given, numbers[i].lowest, numbers[i].value)
                                           : read_number(given, numbers[i].lowest,
                                                         numbers[i].highest, numbers[i].value);
    return FAIL(given->why, "there is no option %s", given->name);
}

static bool apply_valued(const flag *given, arguments *to) {
    if (is(given, "--separator"))
        return read_mark(given, "comma, semicolon, tab, space, bar", ",;\t |",
                         &to->reading.separator);
    if (is(given, "--decimal"))
        return read_mark(given, "point, comma", ".,", &to->reading.decimal);
    if (is(given, "--first-line")) {
        double line = 0;
        const bool ok = read_whole(given, 1, &line);
        to->reading.first_line = ok ? (int64_t)line : 0;
        return ok;
    }
    if (is(given, "--scale")) {
        int position = 0;
        const bool ok = read_choice(given, "auto, none, standard, unit", &position);
        to->scale = (scaling)position;
        return ok;
    }
    if (is(given, "--threads"))
        return set_option(to->options, &(flag){"threads", given->value, given->why});
    if (is(given, "--set")) {
        const flag option = split_at_equals(given->value, given->why);
        return option.value ? set_option(to->options, &option)
                            : FAIL(given->why, "--set takes NAME=VALUE, not \"%s\"", given->value);
    }
    return apply_text(given, to) || apply_number(given, to);
}

static bool is_path(const char *word) {
    return word[0] != '-' || word[1] == '\0';
}

static bool apply_path(const char *word, arguments *to, failure *why) {
    if (to->path)
        return FAIL(why, "give one file, not both \"%s\" and \"%s\"", to->path, word);
    to->path = word;
    return true;
}

/* Reads the word at *next, and its value if that is a word of its own. */
static bool apply_word(char ***next, arguments *to, failure *why) {
    const char *word = *(*next)++;
    if (is_path(word))
        return apply_path(word, to, why);
    flag given = split_at_equals(word, why);
    if (apply_switch(&given, to))
        return !given.value || FAIL(why, "%s takes no value", given.name);
    if (!given.value && !**next)
        return FAIL(why, "%s is no option, or lacks its value", given.name);
    if (!given.value)
        given.value = *(*next)++;
    return apply_valued(&given, to);
}

/* The geoid's model, in metres and kilometres. Flags override it. */
static void default_to_geoid(arguments *given) {
    given->sphere = true;
    given->points = 100000;
    given->lengthscale = "640";
    given->variance = 900;
    given->lambda = 1;
}

static bool apply_words(char **words, arguments *given, failure *why) {
    while (*words)
        if (!apply_word(&words, given, why))
            return false;
    return true;
}

static bool complete(arguments *given, failure *why) {
    if (!isnan(given->positive) && given->goal == TASK_REGRESS)
        return FAIL(why, "--positive and --regress exclude each other");
    if (given->scale == SCALE_AUTO)
        given->scale = given->lengthscale ? SCALE_NONE : SCALE_STANDARD;
    if (given->sphere &&
        !(succeeded(invaskit_options_set_string(given->options, "geometry", "sphere"), why) &&
          succeeded(invaskit_options_set_real(given->options, "radius", EARTH_RADIUS_KM), why)))
        return false;
    return given->seed == 0 ||
           succeeded(invaskit_options_set_int(given->options, "seed", (int64_t)given->seed), why);
}

bool arguments_parse(int argc, char **argv, arguments *given, failure *why) {
    *given = (arguments){.points = INFINITY,
                         .held_out = 0.1,
                         .positive = NAN,
                         .family = "matern",
                         .variance = 1,
                         .smoothness = NAN,
                         .degree = NAN,
                         .lambda = NAN,
                         .residual = 1e-3};
    char **words = argv + (argc > 0);
    if (!succeeded(invaskit_options_create(&given->options), why) ||
        !apply_words(words, given, why))
        return false;
    if (!given->path) {
        default_to_geoid(given);
        apply_words(words, given, why);
    }
    return complete(given, why);
}
