const docs = document.getElementById("docs");

SwaggerUIBundle({
  domNode: docs,
  url: docs.dataset.schema,
  deepLinking: true,
  validatorUrl: null, // the default would send this site's address to another host
  requestInterceptor(request) {
    request.headers["X-CSRFToken"] = docs.dataset.csrf; // lets someone who is signed in try every route
    return request;
  },
});
