#include "expect.h"
#include "geoid.h"

/* The lowest point of EGM96 is south of India at -107 m, the highest in New Guinea at 85 m. */
TEST(geoid_has_its_known_extremes) {
    failure why;
    table data;
    if (!geoid_read(GEOID_PATH, &data, &why))
        give_up("%s: %s. It is in Debian's proj-data", GEOID_PATH, why.text);
    CHECK_EQUAL(data.rows, 721 * 1440);
    const double *low = data.values, *high = data.values;
    for (const double *node = data.values; node < data.values + 3 * data.rows; node += 3) {
        low = node[2] < low[2] ? node : low;
        high = node[2] > high[2] ? node : high;
    }
    CHECK_NEAR(low[0], 79, 1);
    CHECK_NEAR(low[1], 5, 1);
    CHECK_NEAR(low[2], -107, 1);
    CHECK_NEAR(high[0], 147, 1);
    CHECK_NEAR(high[1], -8, 1);
    CHECK_NEAR(high[2], 85, 1);
    table_free(&data);
}

TEST(geoid_small_grid_whole_and_damaged) {
    char bytes[] = "\x40\x24\0\0\0\0\0\0\x40\x34\0\0\0\0\0\0" /* from 10 north, 20 east */
                   "\x3F\xF0\0\0\0\0\0\0\x3F\xE0\0\0\0\0\0\0" /* by 1 and 0.5 */
                   "\0\0\0\2\0\0\0\2"
                   "\x3F\x80\0\0\xC2\xB1\xC7\x11\x40\0\0\0\xC0\x40\0\0"; /* 1, none, 2, -3 */
    const size_t size = sizeof bytes - 1;
    failure why;
    table data;
    expect_table(geoid_parse(bytes, size, &data, &why), &why, &data, 3, 3,
                 (double[]){20, 10, 1, 20, 11, 2, 20.5, 11, -3});
    expect_failure(geoid_parse(bytes, size - 4, &data, &why), &why, &data, "has 3 heights");
    expect_failure(geoid_parse(bytes, 39, &data, &why), &why, &data, "too few");
    bytes[0] = 'x';
    expect_failure(geoid_parse(bytes, size, &data, &why), &why, &data, "not a .gtx grid");
}
