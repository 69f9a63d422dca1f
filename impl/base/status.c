#include "base/status.h"

#include <stdarg.h>
#include <stdio.h>

static _Thread_local char last_message[IK_MESSAGE_SIZE];

invaskit_status ik_status(invaskit_status status, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(last_message, sizeof last_message, format, arguments);
    va_end(arguments);
    return status;
}

const char *ik_last_message(void) {
    return last_message;
}
