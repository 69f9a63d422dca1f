#include "model/files.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/random.h"

enum { NAME_ATTEMPTS = 100, TEMPORARY_SIZE = PATH_MAX + 32, MOST_UNSENT = 16 << 20 };

static bool fail_with(ik_run *run, const char *action, const char *path, const char *cause) {
    return ik_fail(run, INVASKIT_ERROR_IO, "cannot %s path \"%.300s\": %s", action, path, cause);
}

static bool fail_with_errno(ik_run *run, const char *action, const char *path) {
    char text[128];
    return fail_with(run, action, path, strerror_r(errno, text, sizeof text));
}

/* Without O_NONBLOCK, opening a named pipe would wait for a writer. */
bool ik_input_open(ik_run *run, const char *path, ik_input_file *file) {
    struct stat about;
    *file = (ik_input_file){path, open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK), 0};
    if (file->descriptor < 0)
        return fail_with_errno(run, "read", path);
    if (fstat(file->descriptor, &about) != 0 || !S_ISREG(about.st_mode)) {
        ik_input_close(file);
        return fail_with(run, "read", path, "it is not a regular file");
    }
    file->size = about.st_size;
    return true;
}

bool ik_input_read(ik_run *run, const ik_input_file *file, int64_t offset, int64_t count,
                   unsigned char *bytes) {
    for (int64_t done = 0; done < count;) {
        const ssize_t part =
            pread(file->descriptor, bytes + done, (size_t)(count - done), offset + done);
        if (part == 0)
            return fail_with(run, "read", file->path, "it became shorter while it was read");
        if (part < 0 && errno != EINTR)
            return fail_with_errno(run, "read", file->path);
        done += ik_max(part, 0);
    }
    return true;
}

void ik_input_close(const ik_input_file *file) {
    (void)close(file->descriptor);
}

/* With the last slash; 0 for the working folder. */
static int folder_length(const char *path) {
    const char *slash = strrchr(path, '/');
    return slash ? (int)(slash - path) + 1 : 0;
}

/* Beside the target, since a rename is atomic only within one file system. */
static int create_temporary(const ik_replacement *file, mode_t mode) {
    const uint64_t stream = ik_random((uint64_t)getpid(), (int64_t)(1e9 * ik_seconds()));
    for (int attempt = 0; attempt < NAME_ATTEMPTS; attempt++) {
        (void)snprintf(file->temporary, TEMPORARY_SIZE, "%.*s.invaskit-%016" PRIx64,
                       folder_length(file->target), file->target, ik_random(stream, attempt));
        const int descriptor = open(file->temporary, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
        if (descriptor >= 0 || errno != EEXIST)
            return descriptor;
    }
    return -1;
}

bool ik_replacement_begin(ik_run *run, const char *path, ik_replacement *file) {
    *file = (ik_replacement){path, ik_scratch(run, PATH_MAX, 1), ik_scratch(run, TEMPORARY_SIZE, 1),
                             -1, 0};
    if (!file->target || !file->temporary)
        return false;
    struct stat old;
    const bool exists = stat(path, &old) == 0;
    if (!exists && (errno != ENOENT || !*path))
        return fail_with_errno(run, "write", path);
    if (exists && !S_ISREG(old.st_mode))
        return fail_with(run, "write", path, "it is not a regular file");
    if (exists &&
        (faccessat(AT_FDCWD, path, W_OK, AT_EACCESS) != 0 || !realpath(path, file->target)))
        return fail_with_errno(run, "write", path);
    if (!exists)
        (void)snprintf(file->target, PATH_MAX, "%s", path);
    file->descriptor = create_temporary(file, exists ? 0600 : 0666);
    if (file->descriptor < 0)
        return fail_with_errno(run, "write", path);
    if (exists)
        (void)fchmod(file->descriptor, old.st_mode & 0777);
    return true;
}

/* Waits for the last piece and starts the next. The final fsync, which cannot be cancelled, then
 * has little left to do. An error of the disk is reported only once, so it must not be dropped
 * here. */
static void send_to_disk(ik_run *run, ik_replacement *file) {
    file->unsent = 0;
    if (sync_file_range(file->descriptor, 0, 0,
                        SYNC_FILE_RANGE_WAIT_BEFORE | SYNC_FILE_RANGE_WRITE) != 0 &&
        errno != ENOSYS && errno != EINVAL && errno != EPERM)
        fail_with_errno(run, "write", file->path);
}

void ik_replacement_write(ik_run *run, ik_replacement *file, const unsigned char *bytes,
                          int64_t count) {
    for (int64_t done = 0; done < count && ik_ok(run);) {
        const ssize_t part = write(file->descriptor, bytes + done, (size_t)(count - done));
        if (part < 0 && errno != EINTR)
            fail_with_errno(run, "write", file->path);
        done += ik_max(part, 0);
    }
    file->unsent += count;
    if (file->unsent >= MOST_UNSENT && ik_ok(run))
        send_to_disk(run, file);
}

/* Makes the rename last. If this fails, a crash leaves the old content, which is allowed. */
static void sync_folder(const ik_replacement *file) {
    (void)snprintf(file->temporary, TEMPORARY_SIZE, "%.*s.", folder_length(file->target),
                   file->target);
    const int descriptor = open(file->temporary, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (descriptor >= 0) {
        (void)fsync(descriptor);
        (void)close(descriptor);
    }
}

bool ik_replacement_end(ik_run *run, const ik_replacement *file) {
    if (ik_ok(run) && fsync(file->descriptor) != 0)
        fail_with_errno(run, "write", file->path);
    if (close(file->descriptor) != 0 || (ik_ok(run) && rename(file->temporary, file->target) != 0))
        fail_with_errno(run, "write", file->path);
    if (ik_ok(run))
        sync_folder(file);
    else
        (void)unlink(file->temporary);
    return ik_ok(run);
}
