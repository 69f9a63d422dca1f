#include "expect.h"
#include "number.h"

static const double sample[] = {1.5, -2, 1200.25, 0.125, 6, 17};

static void reads(const char *text, const table_settings *settings, int64_t rows, int64_t columns,
                  const double *values) {
    failure why;
    table data;
    describe_case("%s", text);
    expect_table(table_parse(text, settings, &data, &why), &why, &data, rows, columns, values);
}

static void refuses(const char *text, const table_settings *settings, const char *words) {
    failure why;
    table data;
    describe_case("%s", text);
    expect_failure(table_parse(text, settings, &data, &why), &why, &data, words);
}

static void all_read_as_sample(const char *const *texts, int count) {
    for (int i = 0; i < count; i++)
        reads(texts[i], NULL, 2, 3, sample);
}

TEST(table_separators_and_quotes) {
    static const char *const texts[] = {
        "1.5,-2,1200.25\n0.125,6,17\n",
        "1.5,-2,1200.25\n0.125,6,17",
        "1.5;-2;1200.25\n0.125;6;17\n",
        "1.5\t-2\t1200.25\n0.125\t6\t17\n",
        "1.5|-2|1200.25\n0.125|6|17\n",
        "  1.5   -2 1200.25 \n0.125\t 6      17\n",
        "1.5, -2 ,\t1200.25\n0.125, 6 ,\t17\n",
        "x,y,z,\n1.5,-2,1200.25,\n0.125,6,17,\n",
        "1.5,-2,1200.25,\n0.125,6,17\n",
        "\"1.5\",\"-2\",\"1200.25\"\n\"0.125\",\"6\",\"17\"\n",
        "\"a, b\",\"say \"\"c\"\"\",\"two\nlines\"\n1.5,-2,1200.25\n0.125,6,17\n",
    };
    all_read_as_sample(texts, COUNT_OF(texts));
}

TEST(table_spellings_of_numbers) {
    static const char *const texts[] = {
        "1,5;-2;1200,25\n0,125;6;17\n",
        "1,5\t-2\t1.200,25\n,125\t6\t17\n",
        "1,5 -2 1200,25\n0,125 6 17\n",
        "1,5;-2;1 200,25\n0,125;6;17\n",
        "1,5;\u22122;1\u00A0200,25\n0,125;6;17\u00A0\n",
        "\"1,5\",-2,\"1200,25\"\n\"0,125\",6,17\n",
        "1.5,-2,\"1,200.25\"\n.125,+6,17.\n",
        "1.5;-2;1'200.25\n0.125;6;17\n",
        "15e-1 -2.0E+00 0.120025D4\n0.125 006 17\n",
    };
    all_read_as_sample(texts, COUNT_OF(texts));
}

TEST(table_titles_headers_and_blank_rows) {
    static const char *const texts[] = {
        "x,y,z\n1.5,-2,1200.25\n0.125,6,17\n",
        "Heights\n1.5,-2,1200.25\n0.125,6,17\n",
        "Survey 2024\n1.5 -2 1200.25\n0.125 6 17\n",
        "Heights, by site\n\nx,y,z\n1.5,-2,1200.25\n0.125,6,17\n",
        "Heights;;\nRows;2;\n;;\nx;y;z\n1,5;-2;1200,25\n;;\n0,125;6;17\n;;\n",
        "sep=;\nx;y;z\n1.5;-2;1200.25\n0.125;6;17\n",
        "x,y,z\ndeg,deg,m\n1.5,-2,1200.25\n0.125,6,17\n",
        "x (deg) y (deg) z\n1.5 -2 1200.25\n0.125 6 17\n",
        "\n\n1.5,-2,1200.25\n   \n\n0.125,6,17\n\n",
        "# 2 rows, 3 columns\n# x y z\n1.5 -2 1200.25\n# 1 2 3\n0.125 6 17\n",
        "```csv\nx,y,z\n1.5,-2,1200.25\n0.125,6,17\n```\n",
    };
    all_read_as_sample(texts, COUNT_OF(texts));
}

TEST(table_row_labels_are_not_a_feature) {
    static const char *const texts[] = {
        ",x,y,z\n0,1.5,-2,1200.25\n1,0.125,6,17\n",
        "\"\",\"x\",\"y\",\"z\"\n\"Fiat 128\",1.5,-2,1200.25\n\"Valiant\",0.125,6,17\n",
        "\"x\" \"y\" \"z\"\n\"4\" 1.5 -2 1200.25\n\"9\" 0.125 6 17\n",
    };
    all_read_as_sample(texts, COUNT_OF(texts));
}

TEST(table_bad_cells_name_line_and_column) {
    static const char *const cases[][2] = {
        {"x,y\n1,2\n\n3,oops\n", "line 4, column 2 (y): \"oops\" is not"},
        {"x,y\n1,2\n,4\n", "line 3, column 1 (x): the value is missing"},
        {"1,2,3\n4,5\n7,8,9\n", "line 2, column 3: the value is missing"},
        {"1\t2\t3\n4\t\t6\n", "line 2, column 2: the value is missing"},
        {"1,2\n3,4\n5,6,7\n", "line 3, column 3: \"7\" lies beyond"},
        {"x,y,z\n1,2,\n4,5,\n", "line 2, column 3 (z): the value is missing"},
        {"x,y\n1,2\n3,1e999\n", "line 3, column 2"},
        {"x,y\n1,2\n3,0x10\n", "line 3, column 2"},
        {"x,y\n1,2\n3,4%\n", "line 3, column 2"},
        {"x,y\n1,2\n3,\"4\n", "line 3, column 2"},
        {"x,y\n1,2\nx,y\n3,4\n", "line 3, column 1"},
        {"x,y\n1,2\n#N/A,4\n", "line 3, column 1"},
        {"\"two\nlines\",y\n1,2\n3,nan\n", "line 4, column 2"},
        {"x,y,kind\n1,2,setosa\n3,4,setosa\n", "line 2, column 3 (kind)"},
        {"x,y\n1 kg,2 kg\n3 kg,4 kg\n", "line 2, column 1"},
    };
    for (int i = 0; i < COUNT_OF(cases); i++)
        refuses(cases[i][0], NULL, cases[i][1]);
}

TEST(table_damaged_first_row_is_no_header) {
    static const char *const texts[] = {
        "NA,2,3\n4,5,6\n7,8,9\n", "about 1,2,3\n4,5,6\n7,8,9\n", "about 1 2 3\n4 5 6\n7 8 9\n",
        ",2,3\n4,5,6\n7,8,9\n",   "NaN,NaN,NaN\n4,5,6\n7,8,9\n", "#DIV/0!,2,3\n4,5,6\n7,8,9\n",
    };
    for (int i = 0; i < COUNT_OF(texts); i++)
        refuses(texts[i], NULL, "line 1, column 1");
    refuses("1,2\n4,5,6\n7,8,9\n", NULL, "line 1, column 3");
    refuses("x,y,z\n1\n4,5,6\n7,8,9\n", NULL, "line 2, column 2");
}

TEST(table_without_data) {
    refuses("", NULL, "no data");
    refuses("\n ,, \n", NULL, "no data");
    refuses("x,y\n", NULL, "no row of numbers");
    refuses("y\n1\n2\n", NULL, "one column");
    refuses("1,2\n", &(table_settings){.first_line = 5}, "no data");
}

TEST(table_ambiguous_marks_are_errors_with_a_cure) {
    const table_settings point = {.decimal = '.'}, comma = {.decimal = ','};
    refuses("1,234;5\n6;7\n", NULL, "line 1, column 1: \"1,234\" may have decimals or thousands");
    reads("1,234;5\n6;7\n", &point, 2, 2, (double[]){1234, 5, 6, 7});
    reads("1,234;5\n6;7\n", &comma, 2, 2, (double[]){1.234, 5, 6, 7});
    refuses("1.234;5\n6;7\n", NULL, "--decimal");
    reads("1.234,5\n6,7\n", NULL, 2, 2, (double[]){1.234, 5, 6, 7});
    reads("1,234;5\n6,5;7\n", NULL, 2, 2, (double[]){1.234, 5, 6.5, 7});
    refuses("1,5;2\n3;1.200\n", NULL, "line 2, column 2: \"1.200\" has another decimal mark");
    reads("1,5;2\n3;1.200\n", &comma, 2, 2, (double[]){1.5, 2, 3, 1200});
    refuses("1,5;2\n3;1.25\n", &comma, "line 2, column 2");
    refuses("x,y\n1,5,2,5\n3,5,4,5\n", NULL, "line 2, column 3: no name for this column");
}

TEST(table_numbered_header_needs_the_first_line) {
    const char *text = "0,1,2\n1.5,-2,1200.25\n0.125,6,17\n";
    refuses(text, NULL, "--first-line 2");
    reads(text, &(table_settings){.first_line = 2}, 2, 3, sample);
    reads("0,1,2\n3,4,5\n", &(table_settings){.first_line = 1}, 2, 3, (double[]){0, 1, 2, 3, 4, 5});
    reads("id,2019,2020\n1.5,-2,1200.25\n0.125,6,17\n", &(table_settings){.first_line = 2}, 2, 3,
          sample);
}

TEST(table_empty_last_column_needs_the_target) {
    static const char *const texts[] = {
        "1.5,-2,1200.25,\n0.125,6,17,\n",
        "1.5\t-2\t1200.25\t\n0.125\t6\t17\t",
        "Heights\n1.5;-2;1200.25;\"\";\n0.125;6;17;\"\";\n",
    };
    for (int i = 0; i < COUNT_OF(texts); i++) {
        refuses(texts[i], NULL, "column 4: the value is missing");
        refuses(texts[i], &(table_settings){.features = "1-2"}, "--target 3");
        reads(texts[i], &(table_settings){.target = "3"}, 2, 3, sample);
    }
}

TEST(table_columns_by_name_or_number) {
    const char *text = "Z,site,y,x,y2\n1200.25,Site 1,-2,1.5,\n17,Site 2,6,0.125,\n";
    reads(text, &(table_settings){.target = "z", .features = "x, Y"}, 2, 3, sample);
    reads(text, &(table_settings){.target = "1", .features = "4,3"}, 2, 3, sample);
    reads("1200.25 1.5 -2\n17 0.125 6\n", &(table_settings){.target = "1"}, 2, 3, sample);
    reads("9 1.5 -2 1200.25\n9 0.125 6 17\n", &(table_settings){.features = "2-3"}, 2, 3, sample);
    refuses(text, &(table_settings){.target = "w"}, "no column \"w\"");
    refuses(text, &(table_settings){.target = "6"}, "from 1 to 5");
    refuses(text, &(table_settings){.target = "1-2"}, "one column");
    refuses(text, &(table_settings){.target = "z", .features = "1"}, "both");
    refuses(text, &(table_settings){.features = "x,4"}, "twice");
    refuses("a,a,b\n1,2,3\n", &(table_settings){.target = "a"}, "2 columns are named");
}

TEST(table_names_follow_the_chosen_columns) {
    failure why;
    table data;
    const table_settings settings = {.target = "height"};
    if (!CHECK(table_parse("Title\nheight,lon\nm,deg\n1,2\n", &settings, &data, &why)))
        return;
    CHECK(strcmp(data.names[0].text, "lon") == 0 && strcmp(data.names[1].text, "height") == 0);
    CHECK_EQUAL(data.first_line, 4);
    table_free(&data);
}

TEST(table_of_printed_doubles_comes_back_exactly) {
    enum { VALUES = 6000, WIDTH = 32 };
    double *values = until_test_ends(new_normals(VALUES, 1));
    char *text = until_test_ends(new_array(VALUES, WIDTH)), *end = text;
    for (int i = 0; i < VALUES; i++) {
        values[i] *= pow(10, i % 601 - 300);
        end += strlen(format_text(end, WIDTH, "%.17g%c", values[i], i % 3 == 2 ? '\n' : ','));
    }
    failure why;
    table data;
    expect_table(table_parse(text, NULL, &data, &why), &why, &data, VALUES / 3, 3, values);
}

TEST(number_groups_have_three_digits) {
    static const char *const wrong[] = {"1,23.5", "1234,567.5", "0,123.5", "1.2.3", "1,234 567.5",
                                        "1 2",    "1e",         "--1",     ".",     "1,"};
    for (int i = 0; i < COUNT_OF(wrong); i++) {
        number parsed;
        describe_case("%s", wrong[i]);
        CHECK(!number_parse((span){wrong[i], wrong[i] + strlen(wrong[i])}, 0, &parsed));
    }
}
