#include "server/source/priority.hpp"

#include <sched.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

namespace ghostnote {

void give_way([[maybe_unused]] Urgency urgency) {
#ifdef __linux__
    // A batch thread never takes the processor from another when it wakes. A refusal only costs punctuality.
    const sched_param none{};
    ::sched_setscheduler(0, SCHED_BATCH, &none);
    ::setpriority(PRIO_PROCESS, 0, ::getpriority(PRIO_PROCESS, 0) + (urgency == Urgency::awaited ? 5 : 39));
#endif
}

void wake_promptly() {
#ifdef __linux__
    // The kernel's struct sched_attr, which the C library does not declare.
    struct {
        std::uint32_t size, policy;
        std::uint64_t flags;
        std::int32_t nice;
        std::uint32_t priority;
        std::uint64_t slice_ns, deadline_ns, period_ns;
    } attributes{};
    if (::syscall(SYS_sched_getattr, 0, &attributes, sizeof attributes, 0) == 0 && attributes.policy == SCHED_OTHER) {
        attributes.slice_ns = 700'000;
        ::syscall(SYS_sched_setattr, 0, &attributes, 0);
    }
#endif
}

}  // namespace ghostnote
