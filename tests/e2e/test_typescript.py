"""The OpenAPI description, and the npm package that is made from it."""

import json
import shutil
import subprocess

from harness import METHODS, ROOT, fetch, free_port


def test_the_description_is_served_and_has_every_unary_call(start_server):
    server = start_server("--http-listen", "127.0.0.1:0", "--api-key", "secret")
    served = json.loads(fetch(server, "/openapi.json").text)
    assert served == json.loads((ROOT / "proto/openapi.json").read_text())
    streams = {"StreamFeedback", "ExportModel", "ImportModel", "ExportTensor"}
    described = {path["post"]["operationId"] for path in served["paths"].values()}
    assert described == {*METHODS} - streams
    for path, operation in served["paths"].items():
        assert fetch(server, path, {}).status == 401
        reply = fetch(server, path, {}, {"Authorization": "Bearer secret"})
        response = operation["post"]["responses"]["200" if reply.status == 200 else "default"]
        name = response["content"]["application/json"]["schema"]["$ref"].split("/")[-1]
        assert set(json.loads(reply.text)) == set(served["components"]["schemas"][name]["required"])


def test_the_package_installs_and_a_typed_program_runs(start_server, tmp_path):
    def npm(*arguments, cwd=tmp_path):
        subprocess.run(["npm", "--offline", "--silent", *arguments], cwd=cwd, check=True)

    npm("pack", "--pack-destination", tmp_path, cwd=ROOT / "client/typescript")
    (tmp_path / "package.json").write_text('{"type": "module"}')
    npm("install", "--no-audit", next(tmp_path.glob("oteg-*.tgz")))
    shutil.copy(ROOT / "tests/e2e/typescript_user.ts", tmp_path)
    subprocess.run([ROOT / "node_modules/.bin/tsc", "--strict", "--module", "nodenext",
                    "typescript_user.ts"], cwd=tmp_path, check=True)

    address = f"127.0.0.1:{free_port()}"
    server = start_server("--http-listen", address, "--api-key", "secret")
    server.api("secret").CreateModel(model="shop", config={"loss": "LOSS_RANKING"})
    server.stop()
    with subprocess.Popen(["node", "--input-type=module", "--eval", f"""
            import {{ main }} from "./typescript_user.js";
            const answers = main("http://{address}");
            console.log("started");
            console.log(JSON.stringify(await answers));
            """], cwd=tmp_path, stdout=subprocess.PIPE, text=True) as program:
        assert program.stdout.readline() == "started\n"
        server.start()
        assert json.loads(program.stdout.read()) == [
            "1", "Jam", "1", "NOT_FOUND", "INVALID_ARGUMENT", "UNAUTHENTICATED", "INVALID_ARGUMENT",
            "INVALID_ARGUMENT"]
