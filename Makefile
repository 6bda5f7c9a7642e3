BUN := $(CURDIR)/.tools/bun
export PATH := $(CURDIR)/.tools:$(PATH)

.PHONY: run build test check hooks format soak fixtures bench clean

run: build
	dist/molecule serve $(ARGS)

build: node_modules/.installed
	$(BUN) scripts/build.ts

test: build
	$(BUN) scripts/test.ts

soak: build
	SOAK=1 SEED=$${SEED:-$$(date +%s)} $(BUN) scripts/test.ts \
	  $$(grep -rlE 'support/(seeded|odd-requests)' --include='*.test.ts' ./src ./test)

fixtures: node_modules/.installed
	$(BUN) test/compatibility/write-fixtures.ts

test-release: node_modules/.installed
	$(BUN) test --timeout 600000 test/release/

check: node_modules/.installed
	$(BUN) --bun x biome ci --error-on-warnings .
	$(BUN) --bun x tsc -p .
	$(BUN) --bun x tsc -p web
	shellcheck install.sh bin/molecule scripts/install-bun.sh
	$(BUN) scripts/scan-secrets.ts

hooks: $(BUN)
	git config core.hooksPath .githooks

format: node_modules/.installed
	$(BUN) --bun x biome check --write .

bench: build
	$(BUN) scripts/bench/main.ts $(ONLY)

release: node_modules/.installed
	$(BUN) scripts/release/main.ts

clean:
	rm -rf dist node_modules .tools

$(BUN): scripts/install-bun.sh package.json
	sh scripts/install-bun.sh

node_modules/.installed: $(BUN) package.json bun.lock
	$(BUN) install --frozen-lockfile
	@touch $@
