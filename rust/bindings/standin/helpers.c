// SPDX-License-Identifier: GPL-2.0
/* The macros and inlines behind the stand-in for the `kernel` crate. helpers.rs declares them. */

#include <linux/module.h>
#include <linux/printk.h>
#include <linux/refcount.h>
#include <linux/slab.h>

/* What the Rust side takes for granted. */
static_assert(ENOMEM == 12 && EBUSY == 16 && EEXIST == 17 && EINVAL == 22);
static_assert(sizeof(refcount_t) == sizeof(int) && sizeof(gfp_t) == sizeof(u32));
static_assert(ARCH_KMALLOC_MINALIGN >= 8);

void *mptcp_cc_kmalloc(size_t size, gfp_t flags);
void mptcp_cc_kfree(void *memory);
void mptcp_cc_refcount_inc(refcount_t *count);
bool mptcp_cc_refcount_dec_and_test(refcount_t *count);
void mptcp_cc_printk(bool warning, const char *text, int length);
void __noreturn mptcp_cc_bug(void);

/* `module!` defines these two. */
int mptcp_cc_init(struct module *module);
void mptcp_cc_exit(void);

const gfp_t mptcp_cc_gfp_atomic = GFP_ATOMIC;
const gfp_t mptcp_cc_gfp_kernel_account = GFP_KERNEL_ACCOUNT;
const gfp_t mptcp_cc_gfp_nowarn = __GFP_NOWARN;

void *mptcp_cc_kmalloc(size_t size, gfp_t flags)
{
	return kmalloc(size, flags);
}

void mptcp_cc_kfree(void *memory)
{
	kfree(memory);
}

void mptcp_cc_refcount_inc(refcount_t *count)
{
	refcount_inc(count);
}

bool mptcp_cc_refcount_dec_and_test(refcount_t *count)
{
	return refcount_dec_and_test(count);
}

void mptcp_cc_printk(bool warning, const char *text, int length)
{
	if (warning)
		pr_warn("%.*s\n", length, text);
	else
		pr_info("%.*s\n", length, text);
}

void __noreturn mptcp_cc_bug(void)
{
	BUG();
}

static int __init load(void)
{
	return mptcp_cc_init(THIS_MODULE);
}

static void __exit unload(void)
{
	mptcp_cc_exit();
}

module_init(load);
module_exit(unload);
