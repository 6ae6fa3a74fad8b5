const WITH_A_PICKER = ["multipart/form-data", "application/octet-stream"];
const FILES = { "spreadsheetml": "xlsx", "image/tiff": "tif", "google-earth": "kmz" };
const suffixOf = (contentType) => Object.entries(FILES).find(([type]) => contentType?.includes(type))?.[1];

// Swagger UI reads any type with "xml" in its name as text, which ruins a workbook.
async function fetchingFilesWhole(...request) {
  const response = await fetch(...request);
  if (suffixOf(response.headers.get("content-type"))) response.text = response.blob;
  return response;
}

// It would also try to show a workbook as XML, and a GeoTIFF as a picture. A file is offered for download instead.
const offeringFiles = (Body, { React }) => (props) => {
  const suffix = suffixOf(props.contentType);
  const asFile = suffix && { contentType: "application/octet-stream", headers: { "content-disposition": `attachment; filename="fadestat.${suffix}"` } };
  return React.createElement(Body, { ...props, ...asFile });
};

// A JSON part would get a file picker, and an optional one would start out as the word "string".
function prepareForm({ schema, example }) {
  for (const [name, part] of Object.entries(schema.properties ?? {})) {
    if (part.contentMediaType) schema.properties[name] = { type: "string", description: part.description, default: example?.[name] };
    else if (!schema.required.includes(name) && !part.enum) part.default = part.type === "array" ? [] : "";
  }
}

function withoutEmptyParts(request) {
  for (const [name, value] of request.body instanceof FormData ? [...request.body] : []) if (value === "") request.body.delete(name);
  return request;
}

async function show() {
  const spec = await (await fetch("openapi.json")).json();
  // These changes are for this page alone: in the document they would alter generated clients.
  // A proxy may put the service under a prefix, which only the browser knows.
  spec.servers = [{ url: new URL(".", location.href).href.replace(/\/$/, "") }];
  // The first media type is the one shown, and these have a file picker.
  for (const { post } of Object.values(spec.paths)) {
    const body = post?.requestBody;
    const picked = WITH_A_PICKER.find((type) => body?.content[type]);
    if (picked) body.content = { [picked]: body.content[picked], ...body.content };
    if (body?.content["multipart/form-data"]) prepareForm(body.content["multipart/form-data"]);
  }
  SwaggerUIBundle({
    spec,
    dom_id: "#swagger-ui",
    validatorUrl: null,
    deepLinking: true,
    requestInterceptor: (request) => Object.assign(withoutEmptyParts(request), { userFetch: fetchingFilesWhole }),
    plugins: [() => ({ wrapComponents: { responseBody: offeringFiles } })],
  });
}

show();
