#include "expect.h"
#include "libsvm.h"

TEST(libsvm_fills_in_zeros_and_puts_the_label_last) {
    static const char *const texts[] = {
        "+1 1:0.5 3:-2e1\n-1\n2 2:7 \n",
        "1 0:.5 2:-20\n-1\n2 1:7",
        "# made by a script\n1\tqid:4\t1:0.5  3:-20 # 9:9\n\n-1 qid:4\n2 qid:5 2:7\n",
    };
    static const double values[] = {0.5, 0, -20, 1, 0, 0, 0, -1, 0, 7, 0, 2};
    for (int i = 0; i < COUNT_OF(texts); i++) {
        failure why;
        table data;
        describe_case("%s", texts[i]);
        CHECK(libsvm_detect(texts[i]));
        expect_table(libsvm_parse(texts[i], 1e6, &data, &why), &why, &data, 3, 4, values);
    }
}

TEST(libsvm_faults_name_line_and_column) {
    static const char *const cases[][2] = {
        {"1 1:1\ncat 1:1\n", "line 2, column 1"},
        {"1 1:1\n1,2 1:1\n", "line 2, column 1"},
        {"1 1:1\n1:1 2:1\n", "line 2, column 1"},
        {"1 1:1 2\n", "line 1, column 3"},
        {"1 1:1 2:\n", "line 1, column 3"},
        {"1 1:nan\n", "line 1, column 2"},
        {"1 1:0,5\n", "line 1, column 2"},
        {"1 -1:1\n", "line 1, column 2"},
        {"1 2:1 2:1\n", "line 1, column 3"},
        {"1 99999999999999999999:1\n", "line 1, column 2"},
        {"1 1:1\n1 999999999:1\n", "line 2 has index 999999999"},
        {"1\n2\n", "no line has"},
    };
    for (int i = 0; i < COUNT_OF(cases); i++) {
        failure why;
        table data;
        describe_case("%s", cases[i][0]);
        expect_failure(libsvm_parse(cases[i][0], 1e6, &data, &why), &why, &data, cases[i][1]);
    }
}

TEST(libsvm_is_told_from_tables) {
    CHECK(libsvm_detect("-1\n1 4:1\n"));
    CHECK(!libsvm_detect("1 2 3\n"));
    CHECK(!libsvm_detect("1,2,3\n"));
    CHECK(!libsvm_detect("Saved 12:30\n1,2\n"));
    CHECK(!libsvm_detect(""));
}
