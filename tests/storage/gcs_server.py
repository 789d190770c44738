"""The part of Google Cloud Storage's JSON API that PyArrow uses, as a program on loopback.

Unlike the emulators that can be installed with pip, it takes keys that end in a slash, and unpacks
objects with gzip encoding as Google does. Its pages are short, so that listings take several.
"""

import gzip
import logging
import sys
from datetime import UTC, datetime
from itertools import count

from flask import Flask, abort, json, request

PAGE_SIZE = 3
OBJECT = "/storage/v1/b/<bucket>/o/<path:name>"

app = Flask(__name__)
app.url_map.merge_slashes = False
buckets, uploads, numbers = {}, {}, count(1)


def found(mapping, key):
    return mapping[key] if key in mapping else abort(404)


def keep(bucket, fields, content):
    now = datetime.now(UTC).isoformat()
    own = {"bucket": bucket, "size": str(len(content)), "generation": str(next(numbers))}
    resource = fields | own | {"timeCreated": now, "updated": now}
    found(buckets, bucket)[fields["name"]] = resource, content
    return resource


@app.errorhandler(404)
def not_found(error):
    return {"error": {"code": 404, "message": "Not Found"}}, 404


@app.post("/storage/v1/b")
def create_bucket():
    buckets[request.json["name"]] = {}
    return request.json


@app.get("/storage/v1/b/<bucket>")
def describe_bucket(bucket):
    found(buckets, bucket)
    return {"name": bucket}


@app.get("/storage/v1/b/<bucket>/o")
def list_objects(bucket):
    prefix, after = request.args.get("prefix", ""), request.args.get("pageToken", "")
    objects = dict(found(buckets, bucket))
    names = sorted(name for name in objects if name.startswith(prefix) and name > after)
    page = {"items": [], "prefixes": []}
    for name in names[:PAGE_SIZE]:
        slash = name.find("/", len(prefix)) if request.args.get("delimiter") else -1
        if slash >= 0:
            page["prefixes"].append(name[: slash + 1])
        is_marker = slash == len(name) - 1
        if slash < 0 or (is_marker and request.args.get("includeTrailingDelimiter") == "true"):
            page["items"].append(objects[name][0])
    return page | ({"nextPageToken": names[PAGE_SIZE - 1]} if names[PAGE_SIZE:] else {})


@app.get(OBJECT)
def get_object(bucket, name):
    resource, content = found(found(buckets, bucket), name)
    if request.args.get("alt") != "media":
        return resource
    if resource.get("contentEncoding") == "gzip" and "gzip" not in request.accept_encodings:
        return gzip.decompress(content), {"X-GUploader-Response-Body-Transformations": "gunzipped"}
    return content[slice(*request.range.ranges[0])] if request.range else content


@app.delete(OBJECT)
def delete_object(bucket, name):
    found(found(buckets, bucket), name)
    del buckets[bucket][name]
    return "", 204


@app.post(f"{OBJECT}/rewriteTo/b/<target_bucket>/o/<path:target>")
def copy_object(bucket, name, target_bucket, target):
    resource, content = found(found(buckets, bucket), name)
    return {"done": True, "resource": keep(target_bucket, resource | {"name": target}, content)}


@app.post("/upload/storage/v1/b/<bucket>/o")
def upload(bucket):
    found(buckets, bucket)
    kind, body = request.args["uploadType"], request.get_data()
    fields = {key: request.args[key] for key in ("name", "contentEncoding") if key in request.args}
    if kind == "media":
        return keep(bucket, fields, body)
    if kind == "multipart":
        parts = body.split(b"--" + request.mimetype_params["boundary"].encode())[1:3]
        described, content = (part.partition(b"\r\n\r\n")[2][:-2] for part in parts)
        return keep(bucket, fields | json.loads(described), content)
    number = next(numbers)
    uploads[number] = bucket, fields | json.loads(body or "{}"), bytearray()
    return {}, {"Location": f"{request.host_url}uploads/{number}"}


@app.put("/uploads/<int:number>")
def continue_upload(number):
    bucket, fields, content = uploads[number]
    content += request.get_data()
    if request.headers.get("Content-Range", "").endswith("*"):
        return "", 308, {"Range": f"bytes=0-{len(content) - 1}"}
    return keep(bucket, fields, bytes(content))


if __name__ == "__main__":
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    app.run("127.0.0.1", int(sys.argv[1]), load_dotenv=False)
