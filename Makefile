BIN := .venv/bin

.PHONY: protos
protos:
	PATH="$(BIN):$$PATH" $(BIN)/python -m grpc_tools.protoc -I protos --python_out=protos \
		--mypy_out=quiet:protos --grpc_python_out=protos --mypy_grpc_out=quiet:protos protos/emuplan/v1/*.proto
