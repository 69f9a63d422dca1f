#include "parallel/allowance.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/footprint.h"

enum { PATH_SIZE = 1024 };

/* The rest of the machine is left to the kernel, page tables and mapped files. */
static const double usable_share = 0.95;

/* The file's first number, divided by its second if it has one. Infinite if it has none. */
static double read_limit(const char *mount, const char *group, const char *name) {
    char text[2 * PATH_SIZE];
    (void)snprintf(text, sizeof text, "%s%s/%s", mount, group, name);
    FILE *file = fopen(text, "re");
    if (!file)
        return INFINITY;
    char *end = text;
    const double value = fgets(text, sizeof text, file) ? (double)strtoll(text, &end, 10) : 0;
    (void)fclose(file);
    return value > 0 ? value / ik_greater(1, (double)strtoll(end, NULL, 10)) : INFINITY;
}

/* The least limit in the process's cgroup and those above it. `controller` is "::" in version 2. */
static double cgroup_limit(const char *controller, const char *mount, const char *name) {
    char line[PATH_SIZE];
    char *group = NULL;
    FILE *file = fopen("/proc/self/cgroup", "re");
    if (!file)
        return INFINITY;
    while (!group && fgets(line, sizeof line, file))
        group = strstr(line, controller);
    (void)fclose(file);
    double least = read_limit(mount, "", name);
    if (!group)
        return least;
    group += strlen(controller);
    for (char *end = group + strcspn(group, "\n"); end; end = strrchr(group, '/')) {
        *end = '\0';
        least = fmin(least, read_limit(mount, group, name));
    }
    return least;
}

/* Totals rather than what is free, so that ranks chosen from them do not vary from run to run. */
static double machine_memory(void) {
    double bytes = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
    bytes = fmin(bytes, cgroup_limit("::", "/sys/fs/cgroup", "memory.max"));
    return fmin(bytes, cgroup_limit(":memory:", "/sys/fs/cgroup/memory", "memory.limit_in_bytes"));
}

double ik_limit_memory(ik_budget *budget, double wish, int ranks, int threads) {
    if (wish > 0) {
        ik_budget_set(budget, wish, INFINITY, threads);
        return wish;
    }
    const double share = machine_memory() / ranks;
    const double limit = fmin(share, ik_address_room() + ik_budget_held(budget));
    ik_budget_set(budget, limit, usable_share * share, threads);
    return limit;
}

int ik_allowed_threads(int cores) {
    const double threads = fmin(cores, ceil(cgroup_limit("::", "/sys/fs/cgroup", "cpu.max")));
    const char *wish = getenv("OMP_NUM_THREADS");
    const long wished = wish ? strtol(wish, NULL, 10) : 0;
    return (int)(wished > 0 ? fmin(threads, (double)wished) : threads);
}
