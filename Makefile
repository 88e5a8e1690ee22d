INSTALL := packaging/install-dependencies
# Finds a rustup installation that the shell has not been told about.
export PATH := $(PATH):$(HOME)/.cargo/bin
# Most tests wait for air time, so more run at once than there are cores.
export RUST_TEST_THREADS ?= 6

.PHONY: run test lint bench soak fuzz deb

# With pagerd.toml in this folder it is used. Without it, the radio is virtual.
run:
	@$(INSTALL) build run
	cargo run --release --locked -- serve $(if $(wildcard pagerd.toml),--config pagerd.toml)

test:
	@$(INSTALL) build test
	cargo test --locked --no-fail-fast

lint:
	@$(INSTALL) build lint
	cargo fmt --check
	cargo clippy --locked --all-targets -- -D warnings
	cargo clippy --locked --no-default-features -- -D warnings
	npx --yes -p typescript@5.9.3 tsc -p src/web/console
	npx --yes eslint@9.39.1 -c src/web/console/eslint.config.mjs src/web/console
	git grep -lIE '^#!.*[ /](ba)?sh$$' -- ':!*.md' ':!*.rs' | xargs shellcheck
	$(MAKE) -C hw-tests/stand-ins lint

bench:
	@$(INSTALL) build bench
	cargo bench --locked --bench '*'

soak:
	@$(INSTALL) build test
	cargo test --release --locked --lib a_year_of_faults -- --ignored --nocapture
	PAGERD_SOAK=1 cargo test --release --locked --test pagerd trials:: -- --include-ignored --nocapture
	PAGERD_SOAK=1 cargo test --release --locked --test station pauses:: -- --nocapture

FUZZ_SECONDS ?= 300
PARSERS ?= line snpp tap dapnet espa panels smtp mqtt webhook logs recordings receiver directory
fuzz:
	@$(INSTALL) build
	cargo test --locked --lib a_million_mutated -- --ignored
	fuzz/run $(FUZZ_SECONDS) $(PARSERS)

deb:
	@$(INSTALL) build deb
	cargo build --release --locked
	packaging/debian/build target/release/pagerd target/debian
