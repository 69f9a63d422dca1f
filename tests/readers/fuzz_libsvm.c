#include "fuzz.h"
#include "libsvm.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    failure why = {""};
    char *text = text_decode((const char *)bytes, size, &why);
    if (text) {
        table data;
        libsvm_detect(text);
        check_promise(libsvm_parse(text, 1e6, &data, &why), &why, &data);
    }
    free(text);
    return 0;
}
