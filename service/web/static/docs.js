const FORM = "multipart/form-data";

async function show() {
  const spec = await (await fetch("openapi.json")).json();
  // Both changes are for this page alone: in the document they would alter generated clients.
  // A proxy may put the service under a prefix, which only the browser knows.
  spec.servers = [{ url: new URL(".", location.href).href.replace(/\/$/, "") }];
  // The first media type is the one shown, and a form has a file picker.
  for (const { post } of Object.values(spec.paths)) {
    const body = post?.requestBody;
    if (body?.content[FORM]) body.content = { [FORM]: body.content[FORM], ...body.content };
  }
  SwaggerUIBundle({ spec, dom_id: "#swagger-ui", validatorUrl: null, deepLinking: true });
}

show();
