INSTALL := packaging/install-dependencies
# Finds a rustup installation that the shell has not been told about.
export PATH := $(PATH):$(HOME)/.cargo/bin
# Most tests wait for air time, so more run at once than there are cores.
export RUST_TEST_THREADS ?= 6

# Warns, unless the profile $(1) has been built before.
first_build = test -e "$${CARGO_TARGET_DIR:-target}/$(1)/pagerd" || \
	echo "The first build is long: many minutes on a PC, and far more on a Raspberry Pi. Later ones reuse it." >&2

.PHONY: run demo test lint bench soak fuzz deb deb-arm64

# With pagerd.toml in this folder it is used. Without it, the radio is virtual.
run:
	@$(call first_build,release)
	@$(INSTALL) build run
	cargo run --release --locked -- serve $(if $(wildcard pagerd.toml),--config pagerd.toml)

# Three stations and their etcd on this machine, with virtual radios.
demo:
	@$(call first_build,release)
	@$(INSTALL) build demo
	cargo build --release --locked
	examples/network.sh

# The tests that are marked as ignored for needing root, and that this user can run. In a container,
# even root may be unable to make private mounts.
ROOT_TESTS = $(if $(filter 0,$(shell id -u)),protocols::pagesend:: \
	$(shell unshare --mount true 2>/dev/null && echo service::rights::))

test:
	@$(call first_build,debug)
	@$(INSTALL) build test
	cargo test --locked --no-fail-fast
	$(if $(ROOT_TESTS),cargo test --locked --test pagerd -- --ignored $(ROOT_TESTS))

lint:
	@$(INSTALL) build lint
	cargo fmt --check
	cargo clippy --locked --all-targets -- -D warnings
	cargo clippy --locked --no-default-features -- -D warnings
	npx --yes -p typescript@5.9.3 tsc -p src/daemon/web/console
	npx --yes eslint@9.39.1 -c src/daemon/web/console/eslint.config.mjs src/daemon/web/console
	git grep -lIE '^#!.*[ /](ba)?sh$$' -- ':!*.md' ':!*.rs' | xargs shellcheck
	$(MAKE) -C hw-tests/stand-ins lint

bench:
	@$(INSTALL) build bench
	cargo bench --locked --bench '*'

soak:
	@$(INSTALL) build test
	cargo test --release --locked --lib a_year_of_faults -- --ignored --nocapture
	PAGERD_SOAK=1 cargo test --release --locked --test pagerd trials:: -- --include-ignored --nocapture
	cargo test --release --locked --lib a_thousand_network -- --ignored --nocapture
	PAGERD_SOAK=1 cargo test --release --locked --test pagerd network::trial -- --nocapture
	PAGERD_SOAK=1 cargo test --release --locked --test station pauses:: -- --nocapture

FUZZ_SECONDS ?= 300
PARSERS ?= line snpp tap dapnet espa panels smtp mqtt webhook logs recordings receiver directory
fuzz:
	@$(INSTALL) build
	cargo test --locked --lib a_million_mutated -- --ignored
	fuzz/run $(FUZZ_SECONDS) $(PARSERS)

deb:
	@$(call first_build,release)
	@$(INSTALL) build deb
	cargo build --release --locked
	packaging/debian/build target/release/pagerd target/debian

# For a 64-bit Raspberry Pi. docs/building.md lists the cross tools that this needs.
ARM64 := aarch64-unknown-linux-gnu
deb-arm64:
	@$(call first_build,$(ARM64)/release)
	CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc PKG_CONFIG=aarch64-linux-gnu-pkg-config \
		cargo build --release --locked --target $(ARM64)
	packaging/debian/build target/$(ARM64)/release/pagerd target/debian arm64
