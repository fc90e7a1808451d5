/* Threads live for one call, so there is no pool to break when the process forks. */
#include "eegdsp_routes.h"

#if defined(_WIN32)
#include <process.h>
#include <windows.h>
typedef HANDLE thread_handle;
#define THREAD_RESULT unsigned __stdcall
#else
#include <pthread.h>
typedef pthread_t thread_handle;
#define THREAD_RESULT void *
#endif

typedef struct {
    eegdsp_task_function *run;
    const eegdsp_task *task;
    thread_handle handle;
    bool started;
} worker;

static THREAD_RESULT work(void *argument) {
    const worker *const self = argument;
    self->run(self->task);
    return 0;
}

#if defined(_WIN32)
static bool start(worker *self) {
    self->handle = (HANDLE)_beginthreadex(NULL, 0, work, self, 0, NULL);
    return self->handle != NULL;
}

static void join(worker *self) {
    WaitForSingleObject(self->handle, INFINITE);
    CloseHandle(self->handle);
}
#else
static bool start(worker *self) {
    return pthread_create(&self->handle, NULL, work, self) == 0;
}

static void join(worker *self) {
    pthread_join(self->handle, NULL);
}
#endif

void eegdsp_run_together(eegdsp_task_function *run, const eegdsp_task *tasks, size_t count) {
    worker workers[EEGDSP_MAX_WORKERS];
    for (size_t i = 0; i < count; i++) {
        workers[i].run = run;
        workers[i].task = &tasks[i];
        workers[i].started = i > 0 && start(&workers[i]);
    }
    for (size_t i = 0; i < count; i++) {
        if (workers[i].started) {
            join(&workers[i]);
        } else {
            run(&tasks[i]);
        }
    }
}
