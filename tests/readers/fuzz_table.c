#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    static const table_settings settings[] = {
        {0},
        {.decimal = ',', .first_line = 2, .target = "x"},
        {.separator = ' ', .decimal = '.', .target = "1", .features = "2-3"},
    };
    failure why;
    char *text = text_decode((const char *)bytes, size, &why);
    for (size_t i = 0; text && i < sizeof settings / sizeof *settings; i++) {
        table data;
        why.text[0] = '\0';
        check_promise(table_parse(text, &settings[i], &data, &why), &why, &data);
    }
    free(text);
    return 0;
}
