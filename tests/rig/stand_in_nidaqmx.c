/* A stand-in for NI's libnidaqmx.so, with the C signatures that nidaqmx calls through ctypes.
 *
 * The k-th timed output drives the k-th input with a gain of 1, and the clock ticks as it is read.
 * STAND_IN_DEVICES lists the devices, each as "name product ao ai do chassis watchdog single;".
 * What leaves the computer without a clock is appended to the file STAND_IN_JOURNAL.
 */
#include <math.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { TASKS = 16, CHANNELS = 32, SINGLE_POINT = 12522, CONTINUOUS = 10123 };
enum { UNSUPPORTED = -200197, RAN_DRY = -200290, TIMED_OUT = -200284 };

typedef struct {
    char name[32], product[32], chassis[32];
    int ao, ai, lines, watchdog, single_point;
} Device;

typedef struct {
    char name[80], kind, channels[CHANNELS][48];
    int count, running, follows, single_point, error;
    double rate, reach[CHANNELS], held[CHANNELS], *queue;
    uint32_t size, queued, first;
} Task;

static Task *tasks[TASKS];
static char last_error[200];

static int fail(int code, const char *about) {
    snprintf(last_error, sizeof last_error, "The stand-in refuses %s.", about);
    return code;
}

static void note(const char *form, ...) {
    FILE *journal = fopen(getenv("STAND_IN_JOURNAL"), "a");
    va_list values;
    va_start(values, form);
    vfprintf(journal, form, values);
    va_end(values);
    fclose(journal);
}

/* The next device of the list, and where the list goes on. */
static const char *next_device(const char *list, Device *d) {
    int used = 0;
    sscanf(list, " %31s %31s %d %d %d %31s %d %d;%n", d->name, d->product, &d->ao, &d->ai,
           &d->lines, d->chassis, &d->watchdog, &d->single_point, &used);
    return used ? list + used : NULL;
}

static int find_device(const char *name, Device *d) {
    size_t length = strcspn(name, "/");
    for (const char *list = getenv("STAND_IN_DEVICES"); (list = next_device(list, d));)
        if (strlen(d->name) == length && !strncasecmp(d->name, name, length)) return 0;
    return fail(-200220, name);
}

/* Asked with a size of 0, the driver returns the size that it needs. */
static int give(const void *data, uint32_t count, size_t each, void *into, uint32_t size) {
    if (!size) return count;
    if (size < count) return fail(-200228, "a buffer that is too small");
    memcpy(into, data, count * each);
    return 0;
}

static int give_text(const char *text, void *into, uint32_t size) {
    return give(text, strlen(text) + 1, 1, into, size);
}

static int give_channels(const Device *d, const char *stem, int count, void *into, uint32_t size) {
    char text[80] = "";
    if (count) snprintf(text, sizeof text, "%s/%s0:%d", d->name, stem, count - 1);
    return give_text(text, into, size);
}

#define LAST(type, after) \
    ({ va_list more; va_start(more, after); type last = va_arg(more, type); va_end(more); last; })

int DAQmxGetExtendedErrorInfo(char *into, uint32_t size) { return give_text(last_error, into, size); }

int DAQmxGetSystemInfoAttribute(int32_t attribute, void *value, ...) {
    char names[400] = "";
    Device d;
    if (attribute != 0x193B) return *(uint32_t *)value = attribute == 0x1272 ? 25 : 0, 0;
    for (const char *list = getenv("STAND_IN_DEVICES"); (list = next_device(list, &d));)
        strcat(strcat(names, *names ? ", " : ""), d.name);
    return give_text(names, value, LAST(uint32_t, value));
}

int DAQmxGetDeviceAttribute(const char *name, int32_t attribute, void *value, ...) {
    static const double ranges[] = {-5, 5, -10, 10};
    static const int32_t modes[] = {CONTINUOUS, SINGLE_POINT};
    Device d;
    if (find_device(name, &d)) return -200220;
    switch (attribute) {
    case 0x0631: return give_text(d.product, value, LAST(uint32_t, value));
    case 0x0632: return *(uint32_t *)value = 0xABC, 0;
    case 0x22CA: case 0x298F: return *(uint32_t *)value = 0, 0;
    case 0x2996: return *(uint32_t *)value = d.ao > 0, 0;
    case 0x231E: return give_channels(&d, "ai", d.ai, value, LAST(uint32_t, value));
    case 0x231F: return give_channels(&d, "ao", d.ao, value, LAST(uint32_t, value));
    case 0x2322: return give_channels(&d, "port0/line", d.lines, value, LAST(uint32_t, value));
    case 0x298D: return *(double *)value = 250e3, 0;
    case 0x2997: return *(double *)value = 25e3, 0;
    case 0x2990: case 0x299B: return give(ranges, 4, sizeof *ranges, value, LAST(uint32_t, value));
    case 0x2FDC: case 0x2FDD:
        return give(modes, 1 + d.single_point, sizeof *modes, value, LAST(uint32_t, value));
    case 0x29B7:
        if (strcmp(d.chassis, "-")) return give_text(d.chassis, value, LAST(uint32_t, value));
    }
    return fail(UNSUPPORTED, "this property");
}

int DAQmxGetPhysicalChanAttribute(const char *name, int32_t attribute, void *value, ...) {
    return attribute == 0x2342 ? *(int32_t *)value = 7, 0 : fail(UNSUPPORTED, name);
}

int DAQmxCreateTask(const char *name, Task **handle) {
    int place = 0;
    for (int n = 0; n < TASKS; n++)
        if (*name && tasks[n] && !strcmp(tasks[n]->name, name)) return fail(-200089, name);
    while (place < TASKS && tasks[place]) place++;
    if (place == TASKS) return fail(-50352, "so many tasks");
    *handle = tasks[place] = calloc(1, sizeof(Task));
    snprintf((*handle)->name, sizeof (*handle)->name, *name ? "%s" : "_unnamed%s<%d>", name, place);
    return 0;
}

int DAQmxClearTask(Task *task) {
    for (int n = 0; n < TASKS; n++)
        if (tasks[n] == task) return free(task->queue), free(task), tasks[n] = NULL, 0;
    return fail(-200088, "a task that does not exist");
}

int StandInOpenTasks(void) {
    int count = 0;
    for (int n = 0; n < TASKS; n++) count += tasks[n] != NULL;
    return count;
}

int DAQmxGetTaskAttribute(Task *task, int32_t attribute, void *value, ...) {
    if (attribute != 0x1276) return fail(UNSUPPORTED, "this property");
    return give_text(task->name, value, LAST(uint32_t, value));
}

static int add_channel(Task *task, char kind, const char *name, double reach) {
    Device d;
    if (find_device(name, &d)) return -200220;
    if (task->count == CHANNELS) return fail(-200170, name);
    task->kind = kind, task->reach[task->count] = reach;
    snprintf(task->channels[task->count++], sizeof *task->channels, "%s", name);
    return 0;
}

int DAQmxCreateAOVoltageChan(Task *task, const char *name, const char *alias, double low,
                             double high, int32_t units, const char *scale) {
    return add_channel(task, 'o', name, high);
}

int DAQmxCreateAIVoltageChan(Task *task, const char *name, const char *alias, int32_t terminal,
                             double low, double high, int32_t units, const char *scale) {
    return add_channel(task, 'i', name, high);
}

int DAQmxCreateDOChan(Task *task, const char *name, const char *alias, int32_t grouping) {
    return add_channel(task, 'd', name, 1);
}

int DAQmxCfgSampClkTiming(Task *task, const char *source, double rate, int32_t edge, int32_t mode,
                          uint64_t samples) {
    task->follows = source && *source, task->single_point = mode == SINGLE_POINT;
    task->rate = task->follows ? rate : 80e6 / round(80e6 / rate);
    return 0;
}

int DAQmxGetTimingAttribute(Task *task, int32_t attribute, void *value, ...) {
    return attribute == 0x1344 ? *(double *)value = task->rate, 0 : fail(UNSUPPORTED, "this");
}

int DAQmxSetTimingAttribute(Task *task, int32_t attribute, ...) {
    if (attribute == 0x1317) note("delay %g\n", LAST(double, attribute));
    return 0;
}

int DAQmxSetBufferAttribute(Task *task, int32_t attribute, ...) {
    task->size = LAST(uint32_t, attribute);
    task->queue = realloc(task->queue, sizeof(double) * task->size * task->count);
    return 0;
}

int DAQmxSetWriteAttribute(Task *task, int32_t attribute, ...) { return 0; }
int DAQmxSetReadAttribute(Task *task, int32_t attribute, ...) { return 0; }
int DAQmxTaskControl(Task *task, int32_t action) { return 0; }

int DAQmxGetWriteAttribute(Task *task, int32_t attribute, void *value, ...) {
    return *(uint32_t *)value = task->count, 0;
}

int DAQmxGetReadAttribute(Task *task, int32_t attribute, void *value, ...) {
    return *(uint32_t *)value = attribute == 0x1223 ? 0 : task->count, 0;
}

int DAQmxStartTask(Task *task) {
    if (task->size && task->kind == 'o' && task->queued < 2) return fail(-200462, "an empty buffer");
    return task->running = 1, 0;
}

int DAQmxIsTaskDone(Task *task, uint32_t *done) {
    *done = !task->running;
    return task->error ? fail(task->error, "to go on") : 0;
}

int DAQmxWriteAnalogF64(Task *task, int32_t samples, uint32_t start, double timeout,
                        uint32_t by_scan, const double *values, int32_t *written, void *reserved) {
    *written = 0;
    if (task->error) return fail(task->error, "to go on");
    for (int k = 0; k < samples; k++, ++*written) {
        if (task->size && task->queued == task->size) return fail(-200292, "more samples");
        double *row = task->held;
        if (task->size) row = task->queue + (task->first + task->queued++) % task->size * task->count;
        for (int n = 0; n < task->count; n++) {
            row[n] = values[by_scan ? k * task->count + n : n * samples + k];
            if (!(fabs(row[n]) <= task->reach[n])) return fail(-200561, task->channels[n]);
            if (!task->rate) note("%s %g\n", task->channels[n], row[n]);
        }
    }
    return 0;
}

/* One tick. Fills `lines` with the outputs, and returns their number, or 0 if no clock runs. */
static int tick(double *lines) {
    int count = 0, clocked = 0;
    for (int n = 0; n < TASKS; n++) {
        Task *task = tasks[n];
        if (!task || task->kind != 'o' || !task->running) continue;
        if (task->size && !task->queued) return task->error = RAN_DRY, task->running = 0;
        if (task->size) {
            memcpy(task->held, task->queue + task->first * task->count, task->count * sizeof(double));
            task->first = (task->first + 1) % task->size, task->queued--;
        }
        clocked |= !task->follows;
        for (int channel = 0; channel < task->count; channel++) lines[count++] = task->held[channel];
    }
    return clocked ? count : 0;
}

int DAQmxReadAnalogF64(Task *task, int32_t samples, double timeout, uint32_t by_scan,
                       double *values, uint32_t size, int32_t *read, void *reserved) {
    double lines[TASKS * CHANNELS];
    if (size < (uint32_t)samples * task->count) return *read = 0, fail(-200229, "a short array");
    for (*read = 0; *read < samples; ++*read) {
        if (!task->running || !task->follows || tick(lines) < task->count)
            return fail(TIMED_OUT, "to wait for a clock");
        for (int n = 0; n < task->count; n++) {
            double step = task->reach[n] / 32768;
            values[by_scan ? *read * task->count + n : n * samples + *read] = step * round(lines[n] / step);
        }
    }
    return 0;
}

int DAQmxWaitForNextSampleClock(Task *task, double timeout, uint32_t *late) {
    *late = 0;
    if (!task->single_point || !(timeout > 0)) return fail(UNSUPPORTED, "this wait");
    return getenv("STAND_IN_LATE") ? fail(-209802, "a late loop") : 0;
}

int DAQmxWriteDigitalLines(Task *task, int32_t samples, uint32_t start, double timeout,
                           uint32_t by_scan, const uint8_t *levels, int32_t *written, void *reserved) {
    note("%s %d\n", task->channels[0], levels[0]);
    return *written = samples, 0;
}

int DAQmxCreateWatchdogTimerTaskEx(const char *device, const char *name, Task **handle, double timeout) {
    Device d;
    if (find_device(device, &d)) return -200220;
    if (!d.watchdog) return fail(-200662, device);
    int status = DAQmxCreateTask(name, handle);
    if (!status) (*handle)->kind = strncmp(d.product, "cDAQ", 4) ? 'w' : 'W';
    return status;
}

int DAQmxCfgWatchdogAOExpirStates(Task *task, const char *names, const double *volts,
                                  const int32_t *types, uint32_t count) {
    if (task->kind != 'W') return fail(-200077, "an analog state");
    return note("guarded-outputs %u\n", count), 0;
}

int DAQmxCfgWatchdogDOExpirStates(Task *task, const char *names, const int32_t *levels, uint32_t count) {
    return note("guarded-level %d\n", levels[0]), 0;
}

int DAQmxControlWatchdogTask(Task *task, int32_t action) { return 0; }
