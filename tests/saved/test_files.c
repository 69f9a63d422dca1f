/* A path holds its old content or all of the new, and nothing else is left behind. */
#include <signal.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "allocator.h"
#include "rehearsal.h"
#include "samples.h"

enum { IO = INVASKIT_ERROR_IO, PATH_SIZE = 4200 };

typedef struct {
    char folder[PATH_SIZE], path[PATH_SIZE], other[PATH_SIZE];
    invaskit_context *context;
    model small, large;
} desk;

static desk open_desk(void) {
    const char *root = getenv("TMPDIR");
    desk d = {.context = make_context("")};
    if (!mkdtemp(format_text(d.folder, PATH_SIZE, "%s/invaskit-XXXXXX", root ? root : "/tmp")))
        give_up("cannot make %s", d.folder);
    format_text(d.path, PATH_SIZE, "%s/model", d.folder);
    format_text(d.other, PATH_SIZE, "%s/other", d.folder);
    d.small = new_sample(d.context, SAMPLE_ONE_SIDED, 10, "");
    d.large = new_sample(d.context, SAMPLE_ONE_SIDED, 200, "leaf_size=200");
    return d;
}

/* The folder can be removed only if no temporary file is left in it. */
static void close_desk(desk *d) {
    unlink(d->path);
    unlink(d->other);
    CHECK_EQUAL(rmdir(d->folder), 0);
    model_destroy(&d->small);
    model_destroy(&d->large);
    invaskit_context_destroy(d->context);
}

TEST(a_file_has_the_bytes_of_the_buffer_and_loads) {
    desk d = open_desk();
    for (sample_id id = 0; id < SAMPLES; id++) {
        model m = new_sample(d.context, id, 400, "leaf_size=100");
        model loaded = {.kind = m.kind};
        CHECK_OK(model_save(m, d.path));
        CHECK(same_bytes(bytes_of_file(d.path), bytes_of(m)));
        CHECK_OK(model_load(d.context, d.path, &loaded));
        CHECK(same_bytes(bytes_of(loaded), bytes_of(m)));
        model_destroy(&loaded);
        CHECK_EQUAL(truncate(d.path, bytes_of(m).size - 1), 0);
        CHECK_MESSAGE(model_load(d.context, d.path, &loaded), INVASKIT_ERROR_FORMAT, "truncated");
        model_destroy(&m);
    }
    close_desk(&d);
}

TEST(saving_and_loading_stream) {
    desk d = open_desk();
    model loaded = {.kind = KIND_FACTORS};
    int64_t bytes_saved = 0;
    model_destroy(&d.large);
    d.large = new_sample(d.context, SAMPLE_ONE_SIDED, 2000, "leaf_size=2000");
    MUST(model_serialize(d.large, 0, NULL, &bytes_saved));
    const double size = (double)bytes_saved;
    const int64_t before = allocator_live_bytes();
    allocator_take_peak();
    CHECK_OK(model_save(d.large, d.path));
    CHECK_AT_MOST((double)(allocator_take_peak() - before), size / 100);
    CHECK_OK(model_load(d.context, d.path, &loaded));
    CHECK_AT_MOST((double)(allocator_take_peak() - before),
                  1.6 * size); /* workspace comes in chunks of 16 MB */
    model_destroy(&loaded);
    close_desk(&d);
}

TEST(a_write_that_fails_or_is_cancelled_keeps_the_old_content) {
    desk d = open_desk();
    CHECK_OK(model_save(d.small, d.path));
    struct rlimit usual;
    getrlimit(RLIMIT_FSIZE, &usual);
    void (*handler)(int) = signal(SIGXFSZ, SIG_IGN);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){100000, usual.rlim_max});
    const invaskit_status status = model_save(d.large, d.path);
    setrlimit(RLIMIT_FSIZE, &usual);
    signal(SIGXFSZ, handler);
    CHECK_MESSAGE(status, IO, "cannot write");
    int64_t countdown = 0;
    model loaded = {.kind = KIND_FACTORS};
    MUST(invaskit_context_set_progress(d.context, cancel_at_zero, &countdown));
    CHECK_STATUS(model_save(d.large, d.path), INVASKIT_ERROR_CANCELLED);
    countdown = 0;
    CHECK_STATUS(model_load(d.context, d.path, &loaded), INVASKIT_ERROR_CANCELLED);
    MUST(invaskit_context_set_progress(d.context, NULL, NULL));
    CHECK(same_bytes(bytes_of_file(d.path), bytes_of(d.small)));
    close_desk(&d);
}

TEST(replacing_a_file_keeps_its_permissions_and_links_to_it) {
    desk d = open_desk();
    struct stat about;
    CHECK_OK(model_save(d.large, d.path));
    CHECK(chmod(d.path, 0640) == 0 && symlink("model", d.other) == 0);
    CHECK_OK(model_save(d.small, d.other));
    CHECK(lstat(d.other, &about) == 0 && S_ISLNK(about.st_mode));
    CHECK(stat(d.path, &about) == 0 && (about.st_mode & 0777) == 0640);
    CHECK(same_bytes(bytes_of_file(d.path), bytes_of(d.small)));
    close_desk(&d);
}

TEST(only_regular_files_are_read_or_replaced) {
    desk d = open_desk();
    char missing[PATH_SIZE];
    format_text(missing, sizeof missing, "%s/no-folder/model", d.folder);
    CHECK_EQUAL(mkfifo(d.other, 0600), 0);
    const char *const paths[] = {d.folder, d.other, missing, ""};
    for (int i = 0; i < COUNT_OF(paths); i++) {
        model loaded = {.kind = KIND_FACTORS};
        const char *cause = i < 2 ? "not a regular file" : "No such file";
        CHECK_MESSAGE(model_save(d.small, paths[i]), IO, cause);
        CHECK_MESSAGE(model_load(d.context, paths[i], &loaded), IO, cause);
    }
    close_desk(&d);
}
